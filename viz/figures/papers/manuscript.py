"""The life-course part of the report of `kinweight reproduce`: the manuscript's figures and the scenario table."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kinweight.batch.published.manuscript import BASIS, CULTURE, FIGURES, GXE, NU, OMEGA, PHI, Layout
from kinweight.batch.running.intervals import estimate, has_replicates
from kinweight.viz.figures import style

_SYMBOLS = {OMEGA: "ω", PHI: "φ", NU: "ν", GXE: "I"}  # noqa: RUF001
_WORDS: dict[str, dict[Any, str]] = {
    CULTURE: {False: "no culture", True: "culture"},
    BASIS: {"class": "by class", "bmi": "by BMI category"},
}
_CAPTIONS = {
    1: "Culture and fidelity, with mating by class and I = 0. The choice of curves is ours.",
    2: "Mating by class, with and without culture, at full fidelity and I = 0.",
    3: "Mating by class or by BMI category, at full fidelity and I = 0.",
    4: "With and without GxE, at full fidelity and with mating by class. The choice of curves is ours.",
}


def life_course_figures(tables: dict[str, pd.DataFrame]) -> Iterator[tuple[Figure, str]]:
    """Each figure with its caption."""
    for number, layout in FIGURES.items():
        runs = tables[f"manuscript.{number}"]
        yield (
            _panels(runs, layout),
            f"Figure {number}. {_CAPTIONS[number]} Peers have no pull. {_shown(runs)}",
        )
    runs = tables["life-course"]
    yield _scenarios(runs), f"The scenario table. {_shown(runs)}"


def _shown(runs: pd.DataFrame) -> str:
    what = f"the mean of {runs['replicate'].nunique()} replicates" if has_replicates(runs) else "one run"
    return f"Obesity at ages 40-44: {what}, with its 95% interval."


def _panels(runs: pd.DataFrame, layout: Layout) -> Figure:
    rows = len(layout.panels)
    figure, axes = style.new_figure(rows, 2, (9, 0.8 + 2.5 * rows), sharex=True, sharey=True)
    for position, (ax, (values, panel)) in enumerate(
        zip(axes, runs.groupby(list(layout.panels), sort=False), strict=True)
    ):
        for index, (levels, curve) in enumerate(panel.groupby(list(layout.curves))):
            table, name = estimate(curve, "year", "obesity"), _described(layout.curves, levels)
            style.draw_estimate(ax, table["year"], table, label=name, **style.line_style(index))
        x, y = "Year" * (position >= len(axes) - 2), style.OBESITY_LABEL * (position % 2 == 0)
        style.label(ax, _described(layout.panels, values), x, y)
    style.percent_axis(axes[0], from_zero=False)
    style.legend_beside(figure, axes[0])
    return figure


def _described(names: Sequence[str], values: Sequence[Any]) -> str:
    return ", ".join(
        _WORDS[name][value] if name in _WORDS else f"{_SYMBOLS[name]} = {value:g}"
        for name, value in zip(names, values, strict=True)
    )


def _scenarios(runs: pd.DataFrame) -> Figure:
    figure, axes = style.new_figure(3, 3, (10, 7.5), sharex=True, sharey=True)
    for position, (ax, (name, part)) in enumerate(
        zip(axes, runs.groupby("scenario", sort=False), strict=True)
    ):
        table = estimate(part, "year", "obesity")
        style.draw_estimate(ax, table["year"], table, color=style.BLACK)
        x, y = "Year" * (position > 5), style.OBESITY_LABEL * (position % 3 == 0)
        style.label(ax, str(name).replace(", ", ",\n"), x, y)
    style.percent_axis(axes[0])
    return figure
