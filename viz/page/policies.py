"""Choose a country and a ready-made policy, and see what it is worth."""

import functools
import threading
from typing import Any

import solara
from reacton import ipyvuetify as v

from kinweight.batch.countries.names import numbers
from kinweight.batch.countries.sources import UN_CREDIT, WHO_CREDIT
from kinweight.batch.data.reading.countries import everyday_name
from kinweight.batch.files.values import parse_value
from kinweight.batch.scenarios.loading import country_file, load_scenario
from kinweight.batch.scenarios.policies import POLICIES, read_policy, with_policy
from kinweight.model.shared.errors import InputError
from kinweight.viz.page.catalogue import for_the_page
from kinweight.viz.page.downloads import Download
from kinweight.viz.page.fields import Rows, TypedField
from kinweight.viz.page.policy_answer import Answer, answers
from kinweight.viz.page.uploads import Loaded

_OWN = "own"
_OPTIONS = {"start_year": "Start year", "coverage": "Share reached, 0 to 1", "price": "Price for each person"}
_ABOUT = (
    "An empty box keeps the policy's own value. The first use of a country other than the United States downloads "
    f"{UN_CREDIT} and {WHO_CREDIT}."
)


@functools.cache
def _choices() -> tuple[list[dict[str, str]], list[dict[str, str]]]:
    countries = sorted((code != "USA", everyday_name(code), code) for code in numbers())
    return (
        [{"text": name, "value": code} for _, name, code in countries],
        [{"text": read_policy(path).name, "value": name} for name, path in POLICIES.items()],
    )


@solara.component
def Policies(own: Loaded | None) -> None:
    own = own if own and own.scenario.is_projection else None
    country, set_country = solara.use_state(_OWN if own else "USA")
    policy, set_policy = solara.use_state(None)
    options, set_options = solara.use_state(dict.fromkeys(_OPTIONS, ""))
    answer, set_answer = solara.use_state(Answer())
    refusal, set_refusal = solara.use_state("")

    def work(cancel: threading.Event) -> None:
        set_refusal("")
        set_answer(Answer("Starting the runs." if policy and country else "Choose a country and a policy."))
        if not (policy and country):
            return
        try:
            base = own.scenario if own and country == _OWN else load_scenario(country_file(country))
            given: dict[str, Any] = {
                name: parse_value(text) for name, text in options.items() if text.strip()
            }
            for found in answers(base, with_policy(base, policy, **given), cancel):
                if not cancel.is_set():
                    set_answer(found)
        except InputError as error:
            if not cancel.is_set():
                set_answer(Answer())
                set_refusal(for_the_page(str(error)))

    if error := solara.use_thread(work, [country, policy, options], intrusive_cancel=False).error:
        raise error
    countries, policies = _choices()
    look = {"dense": True, "hide_details": True}
    with solara.Div(classes=["kw-policies"]):
        with solara.Div(classes=["kw-form"]):
            countries = [{"text": own.name, "value": _OWN}, *countries] if own else countries
            v.Autocomplete(label="Country", items=countries, v_model=country, on_v_model=set_country, **look)
            v.Select(label="Policy", items=policies, v_model=policy, on_v_model=set_policy, **look)
            for name, label in _OPTIONS.items():
                TypedField(options[name], lambda text, name=name: set_options({**options, name: text}), label)
        solara.Text(_ABOUT, classes=["kw-help"])
        with solara.Div(classes=["kw-progress"], attributes={"role": "status"}):
            kind = "refused" if refusal else "since" if answer.is_final else "next"
            solara.Text(refusal or answer.status, classes=["kw-status", f"kw-status-{kind}"])
        _shown(answer)


def _shown(answer: Answer) -> None:
    with solara.Div(classes=["kw-answer"]):
        # A widget that is used again keeps its first tag, so each has a key.
        for position, sentence in enumerate(answer.sentences):
            v.Html(tag="p", children=[sentence]).key(f"sentence-{position}")
        with solara.Div().key("download"):
            if answer.is_final:
                Download("Download the report", "report.html", answer.report, icon_name="mdi-download")
        if answer.figure:
            about = f"The cost-effectiveness plane and the acceptability curve. {answer.sentences[-1]}"
            with solara.Div(classes=["kw-wide"]):
                v.Html(tag="img", attributes={"src": answer.figure, "alt": about})
        for title, table in answer.tables.items():
            v.Html(tag="h2", children=[title]).key(title)
            with solara.Div(
                classes=["kw-wide"], attributes={"tabindex": "0", "role": "region", "aria-label": title}
            ):
                Rows([list(table.columns), *table.to_numpy().tolist()])
        v.Html(tag="ul", children=[v.Html(tag="li", children=[line]) for line in answer.remarks]).key(
            "remarks"
        )
