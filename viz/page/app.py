"""The page: a toolbar, the controls, and one view. Solara serves `Page`."""

import json
import os
import threading
import time
from pathlib import Path

import solara
from reacton import ipyvuetify as v

from kinweight.agents.ages import AGES, HEADLINE_AGE, age_label
from kinweight.batch.files.values import parse_value
from kinweight.batch.running.scenarios import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.shared.errors import InputError
from kinweight.viz.page import SCENARIO_VARIABLE
from kinweight.viz.page.controls import SidePanel
from kinweight.viz.page.session import Session
from kinweight.viz.page.views import render, someone
from kinweight.viz.registry import DISPLAYS
from kinweight.viz.views import View

_SECONDS_PER_STEP = 0.4
_CSS = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """In place of Solara's own frame, which would put a second bar around the page."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    # Made inside the component, so that every browser tab has its own.
    session = solara.use_memo(
        lambda: Session(Scenario(**json.loads(os.environ.get(SCENARIO_VARIABLE, "{}")))), []
    )
    _, set_version = solara.use_state(0)
    session.on_change = lambda: set_version(session.version)
    with session.lock:
        version, model, values, statuses = (
            session.version,
            session.draft.model,
            session.values(),
            session.statuses(),
        )
    solara.Title("Kinweight")
    solara.Style(_CSS)
    with solara.Div(classes=["kw-page"]):
        Toolbar(session, version)
        SidePanel(session, model, values, statuses)
        with solara.Div(classes=["kw-main"]):
            Views(session, version).key(model)
            Messages(session, version)


@solara.component
def Toolbar(session: Session, version: int) -> None:
    playing, set_playing = solara.use_state(False)
    model = session.model

    def play(cancel: threading.Event) -> None:
        while playing and not cancel.is_set():
            started = time.monotonic()
            session.step(max(1, session.model.last_step // 50))
            if session.model.finished or session.message:
                set_playing(False)
                return
            cancel.wait(max(0.05, _SECONDS_PER_STEP - (time.monotonic() - started)))

    def reset() -> None:
        set_playing(False)
        session.reset()

    solara.use_thread(play, [playing], intrusive_cancel=False)
    with solara.Div(classes=["kw-bar"]):
        solara.Text("Kinweight", classes=["kw-brand"])
        action, icon = ("Pause", "mdi-pause") if playing else ("Play", "mdi-play")
        solara.Button(
            action, lambda: set_playing(not playing), icon, disabled=model.finished, color="primary"
        )
        solara.Button("Step", session.step, "mdi-skip-next", disabled=model.finished or playing)
        solara.Button("Reset", reset, "mdi-restore")
        solara.Button("Unpin" if session.pinned else "Pin", session.toggle_pin, "mdi-pin")
        clock = f"Step {model.current_step} of {model.last_step}"
        if isinstance(model, LifeCourseModel):
            clock += f" · {model.year} · {model.people:,} people"
        solara.Text(clock, classes=["kw-clock"])
        Downloads(session)


@solara.component
def Downloads(session: Session) -> None:
    files = (
        ("Results", "results.csv", session.results_csv),
        ("Scenario", "scenario.toml", session.scenario_toml),
    )
    with solara.Div(classes=["kw-downloads"]):
        for name, filename, contents in files:
            with solara.FileDownload(contents, filename=filename):
                solara.Button(name, icon_name="mdi-download")


@solara.component
def Views(session: Session, version: int) -> None:
    tab, set_tab = solara.use_state(0)
    age, set_age = solara.use_state(HEADLINE_AGE)
    typed_id, set_typed_id = solara.use_state("")
    turn, set_turn = solara.use_state(0)
    views = DISPLAYS[session.draft.model].views
    view = views[tab]
    # Kept while the run goes on, so that one life can be followed.
    picked = solara.use_memo(
        lambda: someone(session, turn) if view.asks_for == "person" else 0, [tab, turn, id(session.model)]
    )

    def pick_another() -> None:
        set_typed_id("")
        set_turn(turn + 1)

    with solara.Div(classes=["kw-view-bar"]):
        v.Tabs(v_model=tab, on_v_model=set_tab, children=[v.Tab(children=[each.title]) for each in views])
        if view.asks_for == "age":
            ages = [{"text": age_label(start), "value": start} for start in AGES]
            v.Select(
                label="Age group", items=ages, v_model=age, on_v_model=set_age, hide_details=True, dense=True
            )
        elif view.asks_for == "person":
            solara.InputText(
                "Person id", typed_id or str(picked), set_typed_id, dense=True, hide_details=True
            )
            solara.Button("Someone else", pick_another, text=True)
    number = age if view.asks_for != "person" else parse_value(typed_id) if typed_id else picked
    image = solara.use_memo(lambda: _image_or_reason(view, session, number), [tab, number, version])
    with solara.Div(classes=["kw-figure"]):
        if isinstance(image, str):
            solara.Text(image, classes=["kw-status", "kw-status-refused"])
        else:
            solara.Image(image, format="svg+xml")


def _image_or_reason(view: View, session: Session, number: int) -> bytes | str:
    try:
        return render(view, session, number)
    except InputError as error:
        return str(error)


@solara.component
def Messages(session: Session, version: int) -> None:
    with session.lock:
        kinds = {kind for kind, _ in session.statuses().values()}
        lines = [("refused", session.message), *(("reset", notice) for notice in session.model.notices)]
        if "reset" in kinds:
            lines.append(("reset", "Some changes are waiting for Reset."))
        if "next" in kinds:
            lines.append(("next", "Some changes take effect at the next step."))
        if session.pinned:
            differences = ", ".join(session.differences_from_pin())
            advice = "Pinned. Change something, Reset and Play to compare."
            lines.append(("since", f"The pinned run differs in: {differences}." if differences else advice))
    shown = [(kind, text) for kind, text in lines if text] or [("since", "All settings are in effect.")]
    with solara.Div(classes=["kw-messages"]):
        for kind, text in shown:
            solara.Text(text, classes=["kw-status", f"kw-status-{kind}"])
