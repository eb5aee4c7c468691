"""A field for text. Solara's own put their value back at every redraw, and so wipe what is being typed."""

from collections.abc import Callable
from typing import Any

import reacton.ipyvuetify as v
import solara


@solara.component
def TypedField(
    text: str, on_text: Callable[[str], None], label: str = "", is_long: bool = False, refusal: str = ""
) -> None:
    """It reports on Enter or on leaving. A new `refusal` puts `text` back in place of what was typed."""
    field = (
        v.Textarea(label=label, rows=2, auto_grow=True, hide_details=True)
        if is_long
        else v.TextField(label=label, dense=True, hide_details=True)
    )

    def show() -> None:
        solara.get_widget(field).set_trait("v_model", text)

    def send(widget: Any, *_: Any) -> None:
        if widget.v_model != text:
            on_text(widget.v_model)

    solara.use_effect(show, [text, is_long, refusal])
    v.use_event(field, "blur", send)
    v.use_event(field, "keyup.enter", send)


@solara.component
def Rows(rows: list[list[str]]) -> None:
    """A table, with its headings first."""
    lines = [
        v.Html(tag="tr", children=[v.Html(tag="td" if index else "th", children=[cell]) for cell in row])
        for index, row in enumerate(rows)
    ]
    v.Html(tag="table", class_="kw-adults", children=lines)
