"""The side panel: controls made from the parameter declarations."""

import math
from collections.abc import Callable
from typing import Any

import solara
from reacton import ipyvuetify as v
from reacton.ipyvue import use_event

from kinweight.batch.files.values import format_value, parse_value
from kinweight.batch.running.scenarios import Scenario
from kinweight.model.registry import MODEL_NAMES
from kinweight.model.shared.declarations import Declaration
from kinweight.viz.page.interventions import InterventionForm
from kinweight.viz.page.session import SEED, Session
from kinweight.viz.registry import DISPLAYS

_SEED = Declaration(
    "other",
    0,
    "a whole number",
    "The same seed gives the same run. Try another to see what chance does.",
    name=SEED,
)
_KEPT_BY_PRESETS = ("population", "steps")
_ACRONYMS = {"bmi": "BMI", "crs": "CRS", "prs": "PRS", "gxe": "GxE"}
_LONGEST_LINE = 40
Status = tuple[str, str] | None


@solara.component
def SidePanel(
    session: Session, model: str, values: dict[str, Any], statuses: dict[str, tuple[str, str]]
) -> None:
    """Its arguments are plain values, so a step that changes none of them does not redraw it."""
    opened, set_opened = solara.use_state("")
    groups: dict[str, list[Declaration]] = {}
    for declaration in session.draft.model_class.parameter_class.declarations().values():
        groups.setdefault(declaration.group, []).append(declaration)
    with solara.Div(classes=["kw-side"]):
        solara.Select(
            "Model",
            values=list(MODEL_NAMES),
            value=model,
            on_value=lambda name: (
                session.choose(Scenario(model=name, seed=values[SEED])) if name and name != model else None
            ),
            dense=True,
            classes=["kw-model"],
        )
        Presets(session, model, values)
        Control(session, _SEED, values[SEED], statuses.get(SEED))
        for group, declarations in groups.items():
            is_open = group == opened
            waiting = any(statuses.get(item.name, ("since",))[0] != "since" for item in declarations)
            solara.Button(
                group + (" (change not in effect)" if waiting else ""),
                on_click=lambda choice="" if is_open else group: set_opened(choice),
                icon_name="mdi-chevron-down" if is_open else "mdi-chevron-right",
                text=True,
                classes=["kw-group", "kw-waiting"] if waiting else ["kw-group"],
            ).key(f"group-{group}")
            for item in declarations if is_open else []:
                Control(session, item, values[item.name], statuses.get(item.name)).key(f"{model}-{item.name}")


@solara.component
def Presets(session: Session, model: str, values: dict[str, Any]) -> None:
    kept = {name: values[name] for name in _KEPT_BY_PRESETS if name in values}
    scenarios = {
        name: Scenario({**kept, **parameters}, model, values[SEED])
        for name, parameters in session.draft.model_class.presets.items()
    }
    ignored = {name: values[name] for name in (SEED, "max_population") if name in values}
    matching = [
        name for name, preset in scenarios.items() if preset.checked_parameters().plain() | ignored == values
    ]
    solara.Select(
        "Preset" if matching else "Preset (now your own settings)",
        values=list(scenarios),
        value=matching[0] if matching else None,
        on_value=lambda name: session.choose(scenarios[name]) if name else None,
        dense=True,
        classes=["kw-preset"],
    )


@solara.component
def Control(session: Session, declaration: Declaration, value: Any, status: Status) -> None:
    name, kind = declaration.name, declaration.kind

    def change(new: Any) -> None:
        if new != value or status:
            session.set(name, new)

    with solara.Div(classes=["kw-control", f"kw-{name}"]):
        with solara.Div(classes=["kw-control-head"]):
            symbol = f" ({declaration.symbol})" if declaration.symbol not in ("", name) else ""
            solara.Text(_title(name) + symbol, classes=["kw-name"])
            if kind == "flag":
                v.Switch(v_model=value, on_v_model=lambda on: change(bool(on)), hide_details=True, dense=True)
            elif kind == "choice":
                v.Select(
                    v_model=value,
                    on_v_model=change,
                    items=list(declaration.choices),
                    hide_details=True,
                    dense=True,
                )
            elif kind != "other" or name == SEED:
                _typed(value, change, status)
        if name == "interventions":
            InterventionForm(session, value)
        elif name == "projection":
            solara.Text("none" if value == "none" else f"{value['country']} from {value['year']}")
        elif kind in ("number", "integer"):
            Slider(session, declaration, value)
        elif kind == "other" and name != SEED:
            _typed(value, change, status)
        allowed = (
            f" Allowed: {declaration.allowed}."
            if kind == "other" and name not in (SEED, "interventions", "projection")
            else ""
        )
        solara.Text(declaration.meaning + allowed, classes=["kw-help"])
        if status:
            solara.Text(status[1], classes=["kw-status", f"kw-status-{status[0]}"])


def _title(name: str) -> str:
    words = " ".join(_ACRONYMS.get(word, word) for word in name.split("_"))
    return words[0].upper() + words[1:]


def _typed(value: Any, change: Callable[[Any], None], status: Status) -> None:
    text = format_value(value)
    if len(text) > _LONGEST_LINE:
        field = solara.InputTextArea(
            "", text, lambda new: change(parse_value(" ".join(new.split()))), rows=2, hide_details=True
        )
    else:
        field = solara.InputText(
            "", text, lambda new: change(parse_value(new)), dense=True, hide_details=True
        )
    # A new key puts the value in use back in place of a refused one.
    field.key(f"typed-{status if status and status[0] == 'refused' else ''}")


@solara.component
def Slider(session: Session, declaration: Declaration, value: float) -> None:
    low, high = (
        declaration.low or 0,
        DISPLAYS[session.draft.model].page_limits.get(declaration.name, declaration.high or 0),
    )
    step = 1 if declaration.kind == "integer" else 10 ** math.floor(math.log10((high - low) / 100))
    slider = v.Slider(
        value=value, min=low, max=high, step=step, hide_details=True, dense=True, thumb_label=True
    )
    # On release only: every value on the way would start a run.
    use_event(slider, "change", lambda _widget, _event, new: session.set(declaration.name, round(new, 10)))
