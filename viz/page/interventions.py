"""The form with which interventions are added on the page."""

from typing import Any

import solara

from kinweight.batch.files.values import format_value, parse_value
from kinweight.model.life_course.interventions import Intervention
from kinweight.viz.page.session import Session

_EXAMPLE = {"from_year": "2000", "until_age": "14", "crs_shift": "-0.5"}
_FIELDS = (
    "from_year",
    "until_year",
    "from_age",
    "until_age",
    "group",
    "sex",
    "from_bmi",
    "coverage",
    "crs_shift",
    "bmi_shift",
    "lasting",
    "fade",
)


@solara.component
def InterventionForm(session: Session, entries: list[dict[str, Any]]) -> None:
    typed, set_typed = solara.use_state(_EXAMPLE)
    for position, entry in enumerate(entries):
        with solara.Div(classes=["kw-control-head"]).key(f"entry-{position}"):
            solara.Text(format_value(entry)[1:-1], classes=["kw-help"])
            without = entries[:position] + entries[position + 1 :]
            solara.Button(
                "Remove", lambda rest=without: session.set("interventions", rest), text=True, small=True
            )
    with solara.Div(classes=["kw-form"]):
        for name in _FIELDS:
            with solara.Tooltip(Intervention.declarations()[name].meaning):
                solara.InputText(
                    name.replace("_", " "),
                    typed.get(name, ""),
                    lambda text, name=name: set_typed({**typed, name: text}),
                    continuous_update=True,
                    dense=True,
                    hide_details=True,
                )
    new = {name: parse_value(text) for name, text in typed.items() if text.strip()}
    solara.Button("Add intervention", lambda: session.set("interventions", [*entries, new]), small=True)
    solara.Text(
        "A CRS shift is inherited; a BMI shift is not. An empty field means no limit. "
        "To change a rule part of the way through, move its control during the run.",
        classes=["kw-help"],
    )
