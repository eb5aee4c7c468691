"""What the page says of a policy in a country. It is what `kinweight compare` says, and knows nothing of Solara."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from kinweight.batch.questions.comparing import Trial
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.value import Valuation
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.records.selection import Selection
from kinweight.viz import findings, worth
from kinweight.viz.figures.analyses.comparison import plot_comparison
from kinweight.viz.figures.analyses.impact import plot_impact
from kinweight.viz.figures.analyses.value import plot_value
from kinweight.viz.page.background import as_they_finish
from kinweight.viz.page.rendering import DRAWING, as_address
from kinweight.viz.reports.what_if import impact_report


@dataclass(frozen=True)
class Answer:
    status: str = ""
    is_final: bool = False
    sentences: list[str] = field(default_factory=list)
    figure: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, compare=False)
    remarks: list[str] = field(default_factory=list)
    comparison: Comparison | None = field(default=None, compare=False)

    def report(self) -> str:
        found = self.comparison
        assert found
        with DRAWING:
            figures = {"value": plot_value(Valuation(found)), "impact": plot_impact(found)}
            figures["figure"] = plot_comparison(found, selection=Selection())
            return impact_report(found, figures, Selection(), None)


def answers(base: Scenario, other: Scenario, cancel: threading.Event) -> Iterator[Answer]:
    """Each from more of the draws than the last."""
    trial = Trial(base, [other])
    for done in as_they_finish(trial.run, trial.tasks, cancel):
        for found in trial.comparisons(done):
            is_final = len(done) == len(trial.tasks)
            so_far = f"So far {found.base.replicates} of {trial.base.replicates} pairs. The figures will still move."
            yield _answer(found, f"In brackets: {found.interval_note}." if is_final else so_far, is_final)


def _answer(found: Comparison, status: str, is_final: bool) -> Answer:
    value, year = Valuation(found), found.years[-1]
    with DRAWING:
        figure = as_address(plot_value(value))
    tables = {
        f"What it is worth, from {value.start} to {year}": worth.value_summary(value),
        "By sex and class, and the inherited part": worth.value_by_group(value),
        f"People with obesity in {year}, and years and deaths until then": findings.impact_summary(found)[1],
    }
    remarks = [
        *findings.gap_verdict(found, Selection(), year), *findings.about_inheritance(found, year),
        *worth.what_matters_most(value), *worth.terms(value),
        *found.changes, *findings.own_assumptions(found), *found.notes,
    ]  # fmt: skip
    return Answer(
        status,
        is_final,
        [findings.answer(found, Selection(), year), worth.verdict(value)],
        figure,
        tables,
        remarks,
        found,
    )
