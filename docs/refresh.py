"""Rewrite docs/parameters.md from the declarations."""

from pathlib import Path

from kinweight.cli.parameters import markdown_page

Path(__file__).with_name("parameters.md").write_text(markdown_page(), encoding="utf-8")
