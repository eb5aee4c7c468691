"""The page: a toolbar, the choice of population, the controls, and one view. Solara serves `Page`."""

import json
import os
from pathlib import Path

import solara
from reacton import ipyvuetify as v

from kinweight.batch.scenarios.scenario import Scenario
from kinweight.viz.page import SCENARIO_VARIABLE
from kinweight.viz.page.catalogue import HELP, STYLISED, for_the_page
from kinweight.viz.page.controls import SidePanel
from kinweight.viz.page.downloads import Download
from kinweight.viz.page.player import Player
from kinweight.viz.page.policies import Policies
from kinweight.viz.page.session import Session, State
from kinweight.viz.page.starts import Starts
from kinweight.viz.page.tabs import Views
from kinweight.viz.page.widgets import Accessibility

_CSS = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """In place of Solara's own frame, which would put a second bar around the page."""
    solara.Div(children=children)


def _opening() -> Player:
    given = json.loads(os.environ.get(SCENARIO_VARIABLE, "{}"))
    scenario = Scenario(**given.get("scenario", {}))
    player = Player(Session(scenario, given.get("name", STYLISED), given.get("notes", ())))
    player.begin(lambda: None)
    return player


@solara.component
def Page() -> None:
    # Made inside the component, so that every browser tab has its own.
    player = solara.use_memo(_opening, [])
    session = player.session
    _, set_changes = solara.use_state(0)
    session.on_change = lambda: set_changes(lambda count: count + 1)
    state = session.state
    of_policies, show_policies = solara.use_state(False)

    if error := solara.use_thread(player.run, [player.starts], intrusive_cancel=False).error:
        raise error
    solara.Title("Kinweight")
    solara.Style(_CSS)
    with solara.Div(classes=["kw-page", *["kw-of-policies"] * of_policies]):
        Toolbar(player, state, player.pace != "paused")
        with solara.Div(classes=["kw-main"]):
            Starts(session, state.start, state.loaded, player.begin, of_policies, show_policies)
            with solara.Div(classes=["kw-worth"]).key("policies"):
                if of_policies:
                    Policies(state.loaded)
            Messages(state)
            Views(session, state, player)
        SidePanel(session, state.scenario, state.statuses, player.begin)
        Accessibility.element()


@solara.component
def Toolbar(player: Player, state: State, is_running: bool) -> None:
    session = player.session

    def reset() -> None:
        player.pause()
        session.reset()

    with solara.Div(classes=["kw-bar"]):
        solara.Text("Kinweight", classes=["kw-brand"])
        solara.Button(
            "Run to the end",
            lambda: player.start("to the end"),
            "mdi-fast-forward",
            disabled=is_running,
            color="primary",
        )
        if is_running:
            solara.Button("Pause", player.pause, "mdi-pause")
        else:
            solara.Button("Play", lambda: player.start("play"), "mdi-play")
        solara.Button("Step", session.step, "mdi-skip-next", disabled=state.finished or is_running)
        solara.Button("Reset", reset, "mdi-restore")
        solara.Button("Pin" if state.pin_differs_in is None else "Unpin", session.toggle_pin, "mdi-pin")
        solara.Text(state.clock, classes=["kw-clock"])
        with solara.Div(classes=["kw-downloads"]):
            Download("Results", "results.csv", session.results_csv, icon_name="mdi-download")
            Download("Scenario", "scenario.toml", session.scenario_toml, icon_name="mdi-download")
        terms = [
            v.Html(tag=tag, children=[text])
            for entry in HELP.items()
            for tag, text in zip(("dt", "dd"), entry, strict=True)
        ]
        v.Html(
            tag="details",
            class_="kw-glossary",
            children=[v.Html(tag="summary", children=["Help"]), v.Html(tag="dl", children=terms)],
        )


@solara.component
def Messages(state: State) -> None:
    kinds = {kind for kind, _ in state.statuses.values()}
    lines = [("refused", state.message), *(("reset", notice) for notice in state.notices)]
    lines += [("since", note) for note in state.notes]
    if "reset" in kinds:
        lines.append(
            ("reset", f"Some changes are waiting for {'the next run' if state.finished else 'Reset'}.")
        )
    if "next" in kinds:
        lines.append(("next", "Some changes take effect at the next step."))
    if state.pin_differs_in is not None:
        differences = ", ".join(state.pin_differs_in)
        advice = "Pinned. Change something and run it again to compare."
        lines.append(("since", f"The pinned run differs in: {differences}." if differences else advice))
    with solara.Div(classes=["kw-messages"], attributes={"role": "status"}):
        for kind, text in lines:
            if text:
                solara.Text(for_the_page(text), classes=["kw-status", f"kw-status-{kind}"])
