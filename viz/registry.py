"""How each model is shown: its figure, its views on the page, and how large a run the page allows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kinweight.batch.running.runs import Run
from kinweight.model.life_course.parameters.notices import classes_differ
from kinweight.model.shared.simulation import Simulation
from kinweight.viz.figures.runs.birth_histories import plot_births
from kinweight.viz.figures.runs.published_models import plot_contagion, plot_diet, plot_generations
from kinweight.viz.figures.runs.real_country import plot_projection
from kinweight.viz.figures.runs.stylised import plot_life_course_run
from kinweight.viz.figures.runs.under_way import LIFE_COURSE_VIEWS, OVER_TIME, View


@dataclass(frozen=True)
class Display:
    figure: Callable[[Run, str], Figure]
    """From a run and a title."""
    views: tuple[View, ...]
    page_limits: Mapping[str, int]
    """A step must stay quick enough to watch."""


def plot_run(run: Run | Simulation[Any], title: str | None = None) -> Figure:
    """The figure that `kinweight run` writes, from a `Run` or from a model at any step."""
    shown: Run = Run.of(run) if isinstance(run, Simulation) else run
    return DISPLAYS[shown.scenario.model].figure(shown, shown.scenario.name if title is None else title)


def _of_results(plot: Callable[[pd.DataFrame, str], Figure]) -> Callable[[Run, str], Figure]:
    return lambda run, title: plot(run.results, title)


def _life_course_figure(run: Run, title: str) -> Figure:
    return (
        plot_projection(run, title)
        if run.scenario.is_projection or run.has_draws or run.model.parameters.has_real_classes
        else plot_life_course_run(run.results, title, classes_differ(run.model.parameters))
    )


_IN_DETAIL = View("In detail", lambda scene, _: plot_run(scene.model))
_STANDARD = (OVER_TIME, _IN_DETAIL)
_GENERATIONS = Display(_of_results(plot_generations), _STANDARD, {"population": 50_000, "generations": 100})

DISPLAYS = {
    "life-course": Display(
        _life_course_figure,
        LIFE_COURSE_VIEWS,
        {"population": 50_000, "steps": 100, "max_population": 200_000},
    ),
    "generations": _GENERATIONS,
    "leslie": _GENERATIONS,
    "contagion": Display(_of_results(plot_contagion), _STANDARD, {"years": 2000}),
    "diet": Display(_of_results(plot_diet), _STANDARD, {"years": 2000}),
    "births": Display(
        lambda run, title: plot_births(run.model, title),
        (_IN_DETAIL,),
        {
            "instantiations": 1000,
            "refits": 50,
            "imputations": 20,
            "bootstrap": 50,
            "synthetic_women": 5000,
            "synthetic_families": 20_000,
        },
    ),
}
