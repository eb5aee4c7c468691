"""The `kinweight` command. Subcommands import the models only when they run, so that help is quick."""

from kinweight.cli.commands import main

__all__ = ["main"]
