"""The top of the page: what it is, and the choice of a population or of the user's own files."""

import threading
from collections.abc import Callable
from functools import partial

import solara

from kinweight.viz.page.catalogue import INTRODUCTION, POPULATIONS, for_the_page, population
from kinweight.viz.page.downloads import Download
from kinweight.viz.page.rendering import fit_report
from kinweight.viz.page.session import Session
from kinweight.viz.page.uploads import UPLOAD_LIMIT, Loaded, Upload, uploaded_fit, uploaded_scenario
from kinweight.viz.page.widgets import FileButton

Begin = Callable[[Callable[[], None]], None]
"""`Player.begin`."""

_FIT_OPTIONS = {
    "country": "Country",
    "year": "Start year",
    "columns": "Columns, as bmi=imc, survey_weight=w",
}


@solara.component
def Starts(
    session: Session,
    start: str,
    own: Loaded | None,
    begin: Begin,
    of_policies: bool,
    show_policies: Callable[[bool], None],
) -> None:
    is_open, set_open = solara.use_state(False)

    def choose(name: str) -> None:
        show_policies(False)
        begin(lambda: session.choose(population(name), name))

    def choose_own(loaded: Loaded) -> None:
        show_policies(False)
        begin(lambda: session.load(lambda: loaded))

    with solara.Div(classes=["kw-top"]):
        solara.Text(INTRODUCTION, classes=["kw-intro"])
        with solara.Div(classes=["kw-starts"]):
            for name, about in POPULATIONS.items():
                _card(name, about, start == name and not of_policies, partial(choose, name))
            _card(
                "What is a policy worth?",
                "Cases, QALYs and costs of a tax, a drug or surgery, in any country.",
                of_policies,
                lambda: show_policies(True),
            )
            if own:
                _card(
                    own.name,
                    "Yours, as it was loaded.",
                    start == own.name and not of_policies,
                    partial(choose_own, own),
                )
            _card(
                "Your own…",
                "Load a scenario, or fit a survey or a table.",
                False,
                lambda: set_open(not is_open),
            )
        if is_open:
            OwnFiles(session, begin, lambda: set_open(False))
        if own and start == own.name:
            _about_the_fit(own)


def _card(title: str, about: str, is_chosen: bool, on_click: Callable[[], None]) -> None:
    words = [solara.Text(title, classes=["kw-name"]), solara.Text(about, classes=["kw-help"])]
    solara.Button(
        children=words,
        on_click=on_click,
        text=True,
        attributes={"aria-pressed": str(is_chosen).lower()},
        classes=["kw-card", *["kw-chosen"] * is_chosen],
    )


def _about_the_fit(loaded: Loaded) -> None:
    if fit := loaded.fit:
        with solara.Div(classes=["kw-fitted"]).key("fitted"):
            look = {"icon_name": "mdi-download", "small": True, "text": True}
            Download("Fitted scenario", "scenario.toml", fit.scenario.to_toml, **look)
            Download("Report", "report.html", partial(fit_report, fit), **look)
            with solara.Details("What was read, fitted and assumed"):
                for word, lines in (("Read", fit.account), ("Fitted", fit.fitted), ("Assumed", fit.assumed)):
                    for line in lines:
                        solara.Text(f"{word}: {for_the_page(line)}", classes=["kw-help"])
        solara.Text(
            "Survival, and the likeness of relatives, are borrowed from the United States.",
            classes=["kw-help"],
        ).key("borrowed")


@solara.component
def OwnFiles(session: Session, begin: Begin, close: Callable[[], None]) -> None:
    options, set_options = solara.use_state(dict.fromkeys(_FIT_OPTIONS, ""))
    read, set_read = solara.use_state(None)

    def load(cancel: threading.Event) -> None:
        if read:
            before = session.state.loaded
            begin(lambda: session.load(read))
            set_read(None)
            if session.state.loaded is not before:
                close()

    def take_scenario(uploads: list[Upload]) -> None:
        # A setter calls a function that it is given, so one to be kept goes inside another.
        set_read(lambda _: partial(uploaded_scenario, uploads[0]))

    def take_data(uploads: list[Upload]) -> None:
        set_read(lambda _: partial(uploaded_fit, uploads, **options))

    if error := solara.use_thread(load, [read], intrusive_cancel=False).error:
        raise error
    with solara.Div(classes=["kw-own"]):
        with solara.Div(classes=["kw-load"]):
            FileButton.element(label="Load a scenario", when_sent=take_scenario)
            solara.Text("A scenario.toml or run.json that names no other file.", classes=["kw-help"])
        with solara.Div(classes=["kw-fit"]):
            FileButton.element(label="Fit a survey or a table", multiple=True, when_sent=take_data)
            solara.Text(
                "A row for each person with age and BMI, or obesity by year. Fill in the boxes if a message asks.",
                classes=["kw-help"],
            )
            with solara.Div(classes=["kw-form"]):
                for name, label in _FIT_OPTIONS.items():
                    solara.InputText(
                        label,
                        options[name],
                        lambda text, name=name: set_options({**options, name: text}),
                        continuous_update=True,
                        dense=True,
                        hide_details=True,
                    )
        solara.Text(f"Files of {UPLOAD_LIMIT} in all. They stay on this computer.", classes=["kw-help"])
        if read:
            solara.Text("Reading your files. A fit can take a minute.", classes=["kw-status", "kw-working"])
