"""The side panel: controls made from the parameter declarations."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from reacton import ipyvuetify as v
from reacton.ipyvue import use_event

from kinweight.batch.files.values import format_value, parse_value
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.registry import DEFAULT_MODEL
from kinweight.model.shared.declarations import Declaration
from kinweight.viz.page.catalogue import MODELS, STYLISED, main_controls, preset_words
from kinweight.viz.page.fields import TypedField
from kinweight.viz.page.interventions import InterventionList
from kinweight.viz.page.limits import allowed_on_page
from kinweight.viz.page.session import SEED, Session, values_of
from kinweight.viz.page.starts import Begin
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
_ABOUT_A_FLAG = re.compile(r"(?<=\.) --[^.]*\.")
Status = tuple[str, str] | None


@solara.component
def SidePanel(
    session: Session, scenario: Scenario, statuses: dict[str, tuple[str, str]], begin: Begin
) -> None:
    """Its arguments are plain values, so a step that changes none of them does not redraw it."""
    shows_all, set_shows_all = solara.use_state(False)
    opened, set_opened = solara.use_state("")
    model, values = scenario.model, values_of(scenario)
    declarations = {**scenario.model_class.parameter_class.declarations(), SEED: _SEED}
    in_sight = [name for name in (*main_controls(scenario), "interventions", SEED) if name in declarations]
    groups: dict[str, list[str]] = {}
    for name, declaration in declarations.items():
        if name not in in_sight:
            groups.setdefault(declaration.group, []).append(name)

    def controls(names: list[str]) -> None:
        for name in names:
            Control(session, model, declarations[name], values[name], statuses.get(name)).key(
                f"{model}-{name}"
            )

    def heading(title: str, names: list[str], is_open: bool, toggle: Callable[[], None]) -> None:
        waiting = any(statuses.get(name, ("since",))[0] != "since" for name in names)
        solara.Button(
            title + " (change not in effect)" * waiting,
            on_click=toggle,
            icon_name="mdi-chevron-down" if is_open else "mdi-chevron-right",
            text=True,
            classes=["kw-group", *["kw-waiting"] * waiting],
        ).key(f"group-{title}")

    with solara.Div(classes=["kw-side"]):
        Choosers(session, scenario, values, begin)
        controls(in_sight)
        behind = [name for names in groups.values() for name in names]
        heading("All other settings", behind, shows_all, lambda: set_shows_all(not shows_all))
        with solara.Div(classes=["kw-groups"]).key("groups"):
            for group, names in groups.items() if shows_all else ():
                heading(group, names, group == opened, partial(set_opened, "" if group == opened else group))
                controls(names if group == opened else [])


@solara.component
def Choosers(session: Session, scenario: Scenario, values: dict[str, Any], begin: Begin) -> None:
    model, seed = scenario.model, scenario.seed
    kept = {name: values[name] for name in _KEPT_BY_PRESETS if name in values and not scenario.is_projection}
    presets = {
        name: Scenario({**kept, **parameters}, model, seed)
        for name, parameters in scenario.model_class.presets.items()
    }
    ignored = {name: values[name] for name in ("max_population",) if name in values}
    preset = next((name for name, each in presets.items() if values_of(each) | ignored == values), None)

    def choose(chosen: Scenario) -> None:
        begin(lambda: session.choose(chosen, STYLISED * (chosen.model == DEFAULT_MODEL)))

    models = {name: (entry.title, entry.about) for name, entry in MODELS.items()}
    with solara.Div():
        _chooser("model", "Model", models, model, lambda name: choose(Scenario(model=name, seed=seed)))
        words = {name: preset_words(name) for name in presets}
        with solara.Div(classes=["kw-hidden"] * scenario.is_projection):
            _chooser("preset", "Preset", words, preset, lambda name: choose(presets[name]))


def _chooser(
    kind: str,
    label: str,
    words: dict[str, tuple[str, str]],
    chosen: str | None,
    choose: Callable[[str], None],
) -> None:
    with solara.Div(classes=["kw-control", f"kw-{kind}"]):
        v.Select(
            label=label,
            items=[{"text": title, "value": name} for name, (title, _) in words.items()],
            v_model=chosen,
            on_v_model=lambda name: choose(name) if name in words and name != chosen else None,
            dense=True,
            hide_details=True,
        )
        solara.Text(words[chosen][1] if chosen else "These settings match no preset.", classes=["kw-help"])


@solara.component
def Control(session: Session, model: str, declaration: Declaration, value: Any, status: Status) -> None:
    shows_table, set_shows_table = solara.use_state(False)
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
        about = _ABOUT_A_FLAG.sub("", declaration.meaning)
        if name == "interventions":
            InterventionList(session, value)
            about = "A programme that changes some people's habits or BMI from a year on."
        elif name == "projection":
            solara.Text("none" if value == "none" else f"{value['country']} from {value['year']}")
        elif name == "health" and value != "none":
            solara.Text(", ".join(value["diseases"]).replace("_", " "))
        elif kind in ("number", "integer"):
            Slider(session, model, declaration, value)
        elif kind == "other" and name != SEED:
            if isinstance(value, dict) and len(format_value(value)) > _LONGEST_LINE and not shows_table:
                with solara.Div(classes=["kw-control-head"]):
                    solara.Text(_in_brief(value), classes=["kw-table"])
                    solara.Button("Edit", lambda: set_shows_table(True), text=True, small=True)
            else:
                _typed(value, change, status)
                about += f" Allowed: {allowed_on_page(model, name)}."
        solara.Text(about, classes=["kw-help"])
        if status:
            solara.Text(status[1], classes=["kw-status", f"kw-status-{status[0]}"])


def _in_brief(table: dict[Any, Any]) -> str:
    curves = list(table.values()) if all(isinstance(each, dict) for each in table.values()) else [table]
    numbers = [number for curve in curves for number in curve.values()]
    if not numbers or not all(isinstance(number, int | float) for number in numbers):
        return f"{len(table)} tables"
    kind = "Curves by sex" if curves != [table] else "A curve"
    return f"{kind}: {min(numbers):.3g} to {max(numbers):.3g}"


def _title(name: str) -> str:
    words = " ".join(_ACRONYMS.get(word, word) for word in name.split("_"))
    return words[0].upper() + words[1:]


def _typed(value: Any, change: Callable[[Any], None], status: Status) -> None:
    text = format_value(value)
    TypedField(
        text,
        lambda new: change(parse_value(" ".join(new.split()))),
        is_long=len(text) > _LONGEST_LINE,
        refusal=status[1] if status and status[0] == "refused" else "",
    )


@solara.component
def Slider(session: Session, model: str, declaration: Declaration, value: float) -> None:
    low, high = (
        declaration.low or 0,
        DISPLAYS[model].page_limits.get(declaration.name, declaration.high or 0),
    )
    step = 1 if declaration.kind == "integer" else 10 ** math.floor(math.log10((high - low) / 100))
    slider = v.Slider(
        value=value, min=low, max=high, step=step, hide_details=True, dense=True, thumb_label=True
    )
    # On release only: every value on the way would start a run.
    use_event(slider, "change", lambda _widget, _event, new: session.set(declaration.name, round(new, 10)))
