"""A self-contained HTML report. All text is escaped, so a user's words stay words."""

import base64
from html import escape

import pandas as pd
from matplotlib.figure import Figure

from kinweight.viz.figures.style import png_bytes

_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 1040px; margin: 2em auto; padding: 0 1em; }
h2 { margin-top: 2em; border-bottom: 1px solid #ddd; }
table { border-collapse: collapse; font-size: 14px; margin: 1em 0; }
th, td { padding: 3px 10px; border-bottom: 1px solid #e5e5e5; text-align: left; vertical-align: top; }
.answer { font-size: 19px; max-width: 48em; }
td { white-space: pre-line; }
td.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
.flagged { background: #fde9e2; } p.flagged { padding: 0.8em; font-weight: 600; }
figure { margin: 1.5em 0; } img { max-width: 100%; } figcaption { color: #555; font-size: 14px; }
summary { cursor: pointer; font-weight: 600; }
"""
_DPI = 130


class Report:
    """Add parts in order, then take `html()`."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def answer(self, *paragraphs: str) -> None:
        """What a report opens with."""
        self._parts += [f'<p class="answer">{escape(text)}</p>' for text in paragraphs]

    def warning(self, text: str) -> None:
        self._parts.append(f'<p class="flagged">{escape(text)}</p>')

    def bullets(self, lines: list[str]) -> None:
        self._parts.append("<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>")

    def figure(self, figure: Figure | None, caption: str) -> None:
        """A figure that could not be drawn is left out."""
        if figure is None:
            return
        data, width = base64.b64encode(png_bytes(figure, _DPI)).decode(), round(figure.get_figwidth() * 96)
        image = f'<img alt="{escape(caption)}" width="{width}" src="data:image/png;base64,{data}">'
        self._parts.append(f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>")

    def table(
        self, table: pd.DataFrame, flagged: "pd.Series[bool] | None" = None, folded_as: str = ""
    ) -> None:
        """`flagged` rows are tinted. With `folded_as`, the table is behind that line until clicked."""
        head = "".join(f"<th>{escape(_heading(name))}</th>" for name in table.columns)
        marks = [False] * len(table) if flagged is None else flagged.tolist()
        rows = [
            ('<tr class="flagged">' if mark else "<tr>") + "".join(map(_cell, row)) + "</tr>"
            for mark, row in zip(marks, table.itertuples(index=False), strict=True)
        ]
        html = f"<table><tr>{head}</tr>{''.join(rows)}</table>"
        self._parts.append(
            f"<details><summary>{escape(folded_as)}</summary>{html}</details>" if folded_as else html
        )

    def html(self) -> str:
        head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{self._title}</title>'
        body = "\n".join([f"<h1>{self._title}</h1>", *self._parts])
        head += f"<style>{_CSS}</style>"
        return f'<!doctype html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'


def with_notes(html: str, notes: list[str]) -> str:
    """A report that ends with whichever of these notes it does not give already."""
    items = "".join(f"<li>{escape(note)}</li>" for note in notes if escape(note) not in html)
    return html.replace("</body>", f"<h2>Notes</h2><ul>{items}</ul>\n</body>") if items else html


def _heading(column: object) -> str:
    words = str(column).replace("_", " ")
    return words[:1].upper() + words[1:]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f'<td class="number">{"" if pd.isna(value) else f"{value:.4g}"}</td>'
    return (
        f'<td class="number">{value:,}</td>' if isinstance(value, int) else f"<td>{escape(str(value))}</td>"
    )
