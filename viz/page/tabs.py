"""The tabs, the figure and the numbers under it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import solara
from reacton import ipyvuetify as v

from kinweight.agents.ages import AGES, HEADLINE_AGE, age_label
from kinweight.batch.files.values import parse_value
from kinweight.batch.running.draws import for_draws, tallies_of_draw
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.errors import InputError
from kinweight.viz.figures.runs.under_way import View
from kinweight.viz.page.background import as_they_finish
from kinweight.viz.page.catalogue import MODELS
from kinweight.viz.page.downloads import Download
from kinweight.viz.page.fields import Rows, TypedField
from kinweight.viz.page.numbers import Pin, adults_by_sex, difference
from kinweight.viz.page.player import Player
from kinweight.viz.page.rendering import (
    BY_CLASS,
    BY_SEX,
    FAMILIES,
    FORMATS,
    as_address,
    render,
    someone,
    views_of,
)
from kinweight.viz.page.session import Session, State
from kinweight.viz.page.widgets import Picture

# A figure is drawn to fit its box, so that its text has the same size in any window.
_PIXELS_PER_INCH, _SMALLEST_INCHES = 96, (7.6, 3.6)
_OF_FAMILIES = "Measuring families, in a separate whole run of these settings."


@dataclass(frozen=True)
class Drawing:
    asked: tuple[object, ...] = ()
    version: int = -1
    source: str = ""
    refusal: str = ""
    table: list[list[str]] = field(default_factory=list)
    difference: tuple[str, str] | None = None


def _drawing(
    asked: tuple[object, ...],
    view: View,
    session: Session,
    which: Callable[[], int],
    size: tuple[float, float],
) -> Drawing:
    version = session.state.version
    try:
        number = which()
        source = as_address(render(view, session, number, size))
    except InputError as error:
        return Drawing(asked, version, refusal=str(error))
    with session.lock:
        pinned = session.pinned if view is not FAMILIES else None
        now = Pin.of(session.model) if pinned or view is BY_SEX else None
    table = (
        adults_by_sex(now.tallies, () if session.state.is_uncertain else None)
        if view is BY_SEX and now and now.tallies
        else []
    )
    selection = Selection(number if view is BY_CLASS else "adults")
    return Drawing(
        asked, version, source, "", table, difference(now, pinned, selection) if now and pinned else None
    )


@solara.component
def Views(session: Session, state: State, player: Player) -> None:
    views = views_of(state.scenario.model)
    # Each kind of scenario has its own tab. A new component for each would close widgets that are being updated.
    family = (state.scenario.model, state.scenario.is_projection)
    tabs, set_tabs = solara.use_state({})
    tab = tabs.get(family, views.index(BY_SEX) if state.scenario.is_projection else 0)
    age, set_age = solara.use_state(HEADLINE_AGE)
    typed_id, set_typed_id = solara.use_state("")
    turn, set_turn = solara.use_state(0)
    size, set_size = solara.use_state(None)
    drawing, set_drawing = solara.use_state(Drawing())
    view = views[tab]
    # Kept while the run goes on, so that one life can be followed.
    picked = solara.use_memo(list, [tab, turn, state.run])
    one_at_a_time = solara.use_memo(threading.Lock, [])
    asked = (tab, age, typed_id, turn, size, state.version)

    def number() -> int:
        if view.asks_for != "person":
            return int(age)
        if not picked:
            picked.append(someone(session, turn))
        chosen: int = parse_value(typed_id) if typed_id else picked[0]
        return chosen

    def draw(cancel: threading.Event) -> None:
        with one_at_a_time:
            if size and not cancel.is_set():
                found = _drawing(asked, view, session, number, size)
                if not cancel.is_set():
                    set_drawing(found)

    def saved(kind: str) -> bytes:
        return render(view, session, number(), size, kind)

    def resize(*pixels: int) -> None:
        inches = (round(length / _PIXELS_PER_INCH, 1) for length in pixels)
        set_size(tuple(map(max, inches, _SMALLEST_INCHES)))

    def pick_another() -> None:
        set_typed_id("")
        set_turn(turn + 1)

    if error := solara.use_thread(draw, list(asked), intrusive_cancel=False).error:
        raise error
    with solara.Div(classes=["kw-views"]):
        with solara.Div(classes=["kw-tabs"], attributes={"role": "tablist"}):
            for index, each in enumerate(views):
                solara.Button(
                    each.title,
                    partial(set_tabs, {**tabs, family: index}),
                    text=True,
                    attributes={"role": "tab", "aria-selected": str(index == tab).lower()},
                )
        with solara.Div(classes=["kw-view-bar"]):
            if view.asks_for == "age":
                ages = [{"text": f"Ages {age_label(start)}", "value": start} for start in AGES]
                v.Select(items=ages, v_model=age, on_v_model=set_age, hide_details=True, dense=True)
            elif view.asks_for == "person":
                shown_id = typed_id or "".join(map(str, picked))
                TypedField(shown_id, set_typed_id, "Person id")
                solara.Button("Someone else", pick_another, text=True, small=True)
            with solara.Div(classes=["kw-saving"]).key("saving"):
                solara.Text("Save the figure as", classes=["kw-help"])
                for kind in FORMATS:
                    Download(
                        kind.upper(), f"figure.{kind}", partial(saved, kind), text=True, small=True,
                        disabled=not drawing.source or drawing.asked[:1] != asked[:1],
                    )  # fmt: skip
        with solara.Div(
            classes=["kw-figure", *["kw-tall"] * (view is FAMILIES or view.title == "In detail")]
        ):
            Picture.element(
                source=drawing.source,
                about=_described(view, state, drawing),
                version=drawing.version,
                when_shown=player.saw,
                when_resized=resize,
            )
            if drawing.asked != asked:
                slow = MODELS[state.scenario.model].slow_ending * state.finished or "Drawing."
                solara.Text(_OF_FAMILIES if view is FAMILIES else slow, classes=["kw-status", "kw-working"])
            elif drawing.refusal:
                solara.Text(drawing.refusal, classes=["kw-status", "kw-status-refused"])
        Numbers([] if state.is_uncertain and state.finished else drawing.table, drawing.difference)
        with solara.Div().key("intervals"):
            if state.is_uncertain and state.finished and drawing.table:
                Intervals(session, drawing.table).key(f"run-{state.run}-{state.clock}")


def _described(view: View, state: State, drawing: Drawing) -> str:
    """For those who cannot see the figure."""
    rows = "".join(f" {row[0]}: {row[1]}." for row in drawing.table[1:])
    return f"A figure of the run: {view.title.lower()}. {state.clock}.{rows} The button Results gives its numbers."


@solara.component
def Intervals(session: Session, central: list[list[str]]) -> None:
    """The table of a finished run, whose intervals come from further runs with drawn parameters."""
    is_wanted, set_wanted = solara.use_state(False)
    table, set_table = solara.use_state(None)

    def work(cancel: threading.Event) -> None:
        if not is_wanted:
            return
        whole = session.whole_run()
        with session.lock:
            tallies = Pin.of(session.model).tallies
        drawn = for_draws(whole)
        for done in as_they_finish(partial(tallies_of_draw, drawn), range(whole.draws), cancel):
            if tallies and len(done) > 1 and not cancel.is_set():
                set_table(adults_by_sex(tallies, [done[k] for k in sorted(done)], whole.draws))

    if error := solara.use_thread(work, [is_wanted], intrusive_cancel=False).error:
        raise error
    with solara.Div(classes=["kw-intervals"]):
        Rows(table or central)
        if table is None:
            label = "Starting the runs" if is_wanted else "Add the 95% intervals"
            solara.Button(label, lambda: set_wanted(True), small=True, disabled=is_wanted)


@solara.component
def Numbers(table: list[list[str]], against_pin: tuple[str, str] | None) -> None:
    with solara.Div(classes=["kw-numbers"]):
        if against_pin:
            with solara.Div(classes=["kw-difference"]):
                solara.Text(against_pin[0], classes=["kw-name"])
                solara.Text(against_pin[1], classes=["kw-help"])
        if table:
            Rows(table)
