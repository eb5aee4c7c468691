"""The figure of a run, whatever its model."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kinweight.batch.runs import Run
from kinweight.model.birth_histories.births_model import BirthsModel
from kinweight.model.simulation import Simulation
from kinweight.viz.births import plot_births
from kinweight.viz.companions import plot_contagion, plot_diet, plot_generations
from kinweight.viz.life_course import plot_life_course_run

_FIGURES: dict[str, Callable[[pd.DataFrame, str], Figure]] = {
    "life-course": plot_life_course_run,
    "generations": plot_generations,
    "leslie": plot_generations,
    "contagion": plot_contagion,
    "diet": plot_diet,
}


def plot_run(run: Run | Simulation[Any], title: str | None = None) -> Figure:
    """The figure that `kinweight run` writes, from a `Run` or from a model at any step."""
    shown: Run = Run.of(run) if isinstance(run, Simulation) else run
    title = shown.scenario.name if title is None else title
    if isinstance(shown.model, BirthsModel):
        return plot_births(shown.model, title)
    return _FIGURES[shown.scenario.model](shown.results, title)
