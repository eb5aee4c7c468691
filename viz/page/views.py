"""The figures that the page can show. Only the chosen one is ever drawn."""

import io
import threading
from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from kinweight.model.birth_histories.births_model import BirthsModel
from kinweight.model.life_course import LifeCourseModel
from kinweight.viz.companions import plot_side_by_side
from kinweight.viz.family import plot_person
from kinweight.viz.life_course import plot_obesity
from kinweight.viz.page.session import Session
from kinweight.viz.people import plot_bmi_distribution, plot_pyramid, plot_scores
from kinweight.viz.runs import plot_run

_SIZE_INCHES = (9.6, 5.4)
_BESIDE_A_LEGEND = (0.07, 0.11, 0.82, 0.93)
# matplotlib's caches are shared by all threads, and each tab has its own.
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class View:
    title: str
    draw: Callable[[Session, int], Figure]
    asks_for: str = ""
    """The number that `draw` takes: "age", "person" or nothing."""
    margins: tuple[float, float, float, float] | None = None
    """Left, bottom, right and top. Fixed ones halve the time to draw, and keep the axes still."""


def _trend(session: Session, age: int) -> Figure:
    model, pinned = session.model, session.pinned
    figure = plot_obesity(model.results(), age, pinned=pinned.results if pinned else None)
    # A fixed axis keeps the lines from jumping about as they grow.
    first, last = figure.axes[0].get_xlim()
    figure.axes[0].set_xlim(first, max(last, model.parameters.year_of(model.last_step) + 1))
    return figure


_LIFE_COURSE_VIEWS = (
    View("Over time", _trend, "age", (0.07, 0.15, 0.975, 0.93)),
    View("Age pyramid", lambda session, _: plot_pyramid(session.model.living()), "", _BESIDE_A_LEGEND),
    View(
        "BMI",
        lambda session, age: plot_bmi_distribution(session.model.living(), session.founders, age),
        "age",
        (0.07, 0.11, 0.975, 0.93),
    ),
    View(
        "Genes and culture",
        lambda session, age: plot_scores(session.model.living(), age),
        "age",
        _BESIDE_A_LEGEND,
    ),
    View(
        "One family",
        lambda session, person_id: plot_person(session.model, person_id),
        "person",
        (0.06, 0.11, 0.99, 0.85),
    ),
)


def _headline(session: Session, _: int) -> Figure:
    model = session.model
    curves = {"This run": model.results()} | (
        {"Pinned run": session.pinned.results} if session.pinned else {}
    )
    headlines = {name: model.layout.select(results) for name, results in curves.items()}
    figure = plot_side_by_side(headlines, model.layout.time, model.layout.headline)
    clock = model.clock(model.parameters)
    figure.axes[0].set_xlim(clock[0], max(figure.axes[0].dataLim.xmax, clock[-1], clock[0] + 1))
    return figure


_OTHER_VIEWS = (View("Over time", _headline), View("In detail", lambda session, _: plot_run(session.model)))


def views_of(model_name: str) -> tuple[View, ...]:
    return {LifeCourseModel.name: _LIFE_COURSE_VIEWS, BirthsModel.name: _OTHER_VIEWS[::-1]}.get(
        model_name, _OTHER_VIEWS
    )


def render(view: View, session: Session, number: int) -> bytes:
    """The view as SVG, which is sharp on any screen and quicker to make than a large PNG."""
    with _DRAWING:
        with session.lock:
            figure = view.draw(session, number)
        figure.set_size_inches(_SIZE_INCHES)
        if view.margins:
            figure.set_layout_engine(None)
            figure.subplots_adjust(*view.margins, wspace=0.28)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def someone(session: Session, turn: int) -> int:
    """A person to show, old enough for grandchildren where there is one. Each turn gives another."""
    with session.lock:
        people = session.model.living()
    for candidates in (people[people["age"] == 60], people, session.founders):
        if len(candidates):
            break
    return int(candidates["person_id"].sample(random_state=turn).iloc[0])
