"""`kinweight parameters`."""

import itertools
import json
import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from kinweight.cli import options

if TYPE_CHECKING:
    from kinweight.model.declarations import Declaration


def parameters(
    model: options.Model = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a Markdown table.")] = False,
) -> None:
    """List a model's parameters: meaning, default, range and source."""
    from kinweight.model.registry import DEFAULT_MODEL, model_class

    declarations = list(model_class(model or DEFAULT_MODEL).parameter_class.declarations().values())
    print(markdown_table(declarations) if markdown else _listing(declarations))


def markdown_table(declarations: "list[Declaration]") -> str:
    """The table that the docs show."""
    lines = [
        "| Name | Default | Allowed | Meaning | Source of the default |",
        "| --- | --- | --- | --- | --- |",
    ]
    for item in declarations:
        name = f"`{item.name}`" + (f" ({item.symbol})" if item.symbol else "")
        lines.append(f"| {name} | {_default(item)} | {item.allowed} | {item.meaning} | {item.source} |")
    return "\n".join(lines)


def _listing(declarations: "list[Declaration]") -> str:
    width = min(shutil.get_terminal_size().columns, 100)
    lines = []
    for group, items in itertools.groupby(declarations, key=lambda item: item.group):
        lines += ["", group.upper()]
        for item in items:
            lines.append(f"  {item.name} = {_default(item)}" + (f"   ({item.symbol})" if item.symbol else ""))
            for text in (item.meaning, f"Allowed: {item.allowed}. Source: {item.source}."):
                lines += textwrap.wrap(text, width, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines[1:])


def _default(item: "Declaration") -> str:
    if isinstance(item.default, dict):
        return "a table"
    if isinstance(item.default, str):
        return item.default or "none"
    value = "none" if item.default == () else json.dumps(item.default)
    return f"{value} {item.unit}" if item.unit not in ("", "year", "steps") else value
