"""The figures that the page can show of a run that is under way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kinweight.batch.running.runs import Run
from kinweight.model.life_course.parameters.notices import classes_differ
from kinweight.model.shared.simulation import Simulation
from kinweight.viz.figures.runs.family_tree import plot_person
from kinweight.viz.figures.runs.living_people import plot_bmi_distribution, plot_pyramid, plot_scores
from kinweight.viz.figures.runs.published_models import plot_side_by_side
from kinweight.viz.figures.runs.real_country import plot_by_sex
from kinweight.viz.figures.runs.stylised import plot_obesity

_BESIDE_A_LEGEND = (0.07, 0.11, 0.82, 0.93)


@dataclass(frozen=True)
class Scene:
    """What a view draws from."""

    model: Simulation[Any]
    founders: pd.DataFrame
    pinned: pd.DataFrame | None
    """The results of a run that is kept for comparison."""


@dataclass(frozen=True)
class View:
    title: str
    draw: Callable[[Scene, int], Figure]
    asks_for: str = ""
    """The number that `draw` takes: "age", "person" or nothing."""
    margins: tuple[float, float, float, float] | None = None
    """Left, bottom, right and top. Fixed ones halve the time to draw, and keep the axes still."""


def _trend(scene: Scene, age: int) -> Figure:
    model, pinned = scene.model, scene.pinned
    figure = plot_obesity(model.results(), age, pinned=pinned, by_class=classes_differ(model.parameters))
    # A fixed axis keeps the lines from jumping about as they grow.
    first, last = figure.axes[0].get_xlim()
    figure.axes[0].set_xlim(first, max(last, model.parameters.year_of(model.last_step) + 1))
    return figure


LIFE_COURSE_VIEWS = (
    View("Over time", _trend, "age", (0.07, 0.15, 0.975, 0.93)),
    View("Adults by sex", lambda scene, _: plot_by_sex(Run.of(scene.model))),
    View("Age pyramid", lambda scene, _: plot_pyramid(scene.model.living()), "", _BESIDE_A_LEGEND),
    View(
        "BMI",
        lambda scene, age: plot_bmi_distribution(scene.model.living(), scene.founders, age),
        "age",
        (0.07, 0.11, 0.975, 0.93),
    ),
    View(
        "Genes and culture",
        lambda scene, age: plot_scores(scene.model.living(), age),
        "age",
        _BESIDE_A_LEGEND,
    ),
    View(
        "One family",
        lambda scene, person_id: plot_person(scene.model, person_id),
        "person",
        (0.06, 0.11, 0.99, 0.85),
    ),
)


def _headline(scene: Scene, _: int) -> Figure:
    model = scene.model
    curves = {"This run": model.results()} | (
        {"Pinned run": scene.pinned} if scene.pinned is not None else {}
    )
    headlines = {name: model.layout.select(results) for name, results in curves.items()}
    figure = plot_side_by_side(headlines, model.layout.time, model.layout.headline)
    clock = model.clock(model.parameters)
    figure.axes[0].set_xlim(clock[0], max(figure.axes[0].dataLim.xmax, clock[-1], clock[0] + 1))
    return figure


OVER_TIME = View("Over time", _headline)
