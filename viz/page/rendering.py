"""Draw the chosen view of a session. The others are never drawn."""

import base64
import functools
import io
import json
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.batch.families.resemblance import Families, measure_families
from kinweight.batch.fitting.life_course import SurveyFit
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.errors import InputError
from kinweight.viz.figures import style
from kinweight.viz.figures.analyses.fit import plot_fit
from kinweight.viz.figures.analyses.likeness_of_relatives import plot_families
from kinweight.viz.figures.runs.real_country import draw_observed
from kinweight.viz.figures.runs.under_way import LIFE_COURSE_VIEWS, View
from kinweight.viz.page.session import Session
from kinweight.viz.registry import DISPLAYS
from kinweight.viz.reports.fit import survey_report

FORMATS = ("png", "svg", "pdf")
# The size for which the views give their margins.
_SIZE_INCHES = (9.6, 5.4)
_LETTERS_PER_INCH = 15
# matplotlib's caches are shared by all threads, and each tab has its own.
DRAWING = threading.Lock()

BY_CLASS, BY_SEX = LIFE_COURSE_VIEWS[:2]
FAMILIES = View("Family resemblance", lambda scene, _: plot_families(_families(Scenario.of(scene.model))))


def views_of(model: str) -> tuple[View, ...]:
    return DISPLAYS[model].views + (FAMILIES,) * (model == LifeCourseModel.name)


def render(
    view: View, session: Session, number: int, size: tuple[float, float] = _SIZE_INCHES, kind: str = "svg"
) -> bytes:
    """The view as a file. SVG is sharp on any screen and quicker to make than a large PNG."""
    _work_ahead(view, session)
    with _holding(session, view), DRAWING:
        figure = view.draw(session.scene(), number)
        if isinstance(session.model, LifeCourseModel) and view in (BY_CLASS, BY_SEX):
            if view is BY_SEX:
                _add_to_adults(figure.axes[0], session)
            _mark_interventions(figure.axes[0], session.model)
    with DRAWING:
        _resize(figure, view, size)
        buffer = io.BytesIO()
        if kind == "png":
            figure.savefig(buffer, format=kind)
        else:
            style.save_vector(figure, buffer, kind)
    return buffer.getvalue()


def as_address(figure: Figure | bytes) -> str:
    """For an image's source, from a figure or its SVG."""
    if isinstance(figure, Figure):
        style.save_vector(figure, buffer := io.BytesIO(), "svg")
        figure = buffer.getvalue()
    return "data:image/svg+xml;base64," + base64.b64encode(figure).decode()


def fit_report(fit: SurveyFit) -> str:
    with DRAWING:
        return survey_report(fit, plot_fit(fit))


def someone(session: Session, turn: int) -> int:
    """A person to show, old enough for grandchildren where there is one. Each turn gives another."""
    with _holding(session, BY_CLASS):
        people = session.model.living()
    for candidates in (people[people["age"] == 60], people, session.founders):
        if len(candidates):
            break
    return int(candidates["person_id"].sample(random_state=turn).iloc[0])


@contextmanager
def _holding(session: Session, view: View) -> Iterator[None]:
    """Drawing is done in the background, so another model may have been chosen meanwhile."""
    with session.lock:
        if view not in views_of(session.model.name):
            raise InputError(f"this model has no view called {view.title}.")
        yield


def _work_ahead(view: View, session: Session) -> None:
    """Slow results are kept once made, and making them first leaves other tabs free to draw."""
    with _holding(session, view):
        model = session.model
        if model.finished:
            model.other_tables()
        scenario = Scenario.of(model) if view is FAMILIES else None
    if scenario:
        _families(scenario)


def _families(scenario: Scenario) -> Families:
    return _measured(json.dumps(asdict(scenario)))


@functools.lru_cache(maxsize=4)
def _measured(scenario: str) -> Families:
    return measure_families(Scenario(**json.loads(scenario)))


def _add_to_adults(ax: Axes, session: Session) -> None:
    """What a model alone does not know: the pinned run, and the surveys behind its scenario."""
    if session.pinned and session.pinned.tallies:
        for sex, look in style.SEX_STYLES.items():
            table = session.pinned.tallies.estimate(Selection("adults", sex))
            name = "Pinned run (pale)" if sex == "male" else None
            ax.plot(table["year"], table["obesity"], color=look["color"], lw=3.5, alpha=0.28, label=name)
    if observed := session.draft.observed.get("adults"):
        draw_observed(ax, observed)
        ax.plot([], [], "o", color=style.GREY, markersize=4, label="Observed")
    ax.autoscale(axis="y")
    style.percent_axis(ax)
    style.legend(ax, loc="lower right", ncols=2, frameon=True, edgecolor="none", framealpha=1)


def _mark_interventions(ax: Axes, model: LifeCourseModel) -> None:
    first, last = ax.get_xlim()
    for row, entry in enumerate(model.parameters.interventions):
        start, end = max(entry.from_year, model.parameters.start_year), min(entry.until_year, last)
        if start > end:
            continue
        ends = entry.until_year <= model.parameters.year_of(model.last_step)
        years = f"{entry.from_year}-{entry.until_year}" if ends else f"from {entry.from_year}"
        ax.axvspan(start, end, color=style.GREEN, alpha=0.09, linewidth=0)
        ax.axvline(start, color=style.GREEN, linewidth=1)
        # The label goes on the side that has room for it.
        side = -1 if start > (first + last) / 2 else 1
        ax.annotate(
            f"Intervention {years}", (start, 0.2), (4 * side, 13 * row), ("data", "axes fraction"), "offset points",
            ha="left" if side == 1 else "right", size=9, annotation_clip=False,
        )  # fmt: skip
    ax.set_xlim(first, last)


def _resize(figure: Figure, view: View, size: tuple[float, float]) -> None:
    """Text keeps its size, so margins keep theirs and captions are wrapped anew."""
    figure.set_size_inches(size)
    for text in figure.texts:
        text.set_text(textwrap.fill(text.get_text(), int(size[0] * _LETTERS_PER_INCH)))
    if view.margins:
        left, bottom, right, top = view.margins
        across, up = (usual / now for usual, now in zip(_SIZE_INCHES, size, strict=True))
        figure.set_layout_engine(None)
        figure.subplots_adjust(left * across, bottom * up, 1 - (1 - right) * across, 1 - (1 - top) * up, 0.28)
