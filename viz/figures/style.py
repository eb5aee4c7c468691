"""The look that all figures share. Colours are Okabe and Ito's, and lines also differ by dash."""

import io
import re
import string
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator

from kinweight.agents.ages import age_label
from kinweight.viz.figures.bands import draw_band

BLACK, GREY = "#222222", "#777777"
BLUE, VERMILLION, GREEN, ORANGE, SKY, PURPLE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#56B4E9",
    "#CC79A7",
)
COLOURS = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
DASHES = ("-", "--", "-.", ":")

GROUP_STYLES: dict[str, dict[str, Any]] = {
    "all": {"color": BLACK, "linestyle": "-", "label": "Everyone"},
    "lower": {"color": VERMILLION, "linestyle": "--", "label": "Lower class"},
    "upper": {"color": BLUE, "linestyle": "-.", "label": "Upper class"},
}
SEX_STYLES: dict[str, dict[str, Any]] = {
    "female": {"color": PURPLE, "linestyle": "-", "label": "Women"},
    "male": {"color": BLUE, "linestyle": "--", "label": "Men"},
}
CATEGORY_COLOURS = {"underweight": SKY, "normal": BLUE, "overweight": ORANGE, "obesity": VERMILLION}

OBESITY_LABEL = "People with obesity (%)"
BMI_LABEL = "BMI (kg/m²)"
PRINT_DPI = 300
# A browser would run ordinary spaces together.
_GAP = "\N{NO-BREAK SPACE}" * 3


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook. It needs no pyplot, whose state all threads share."""

    def draw(self, renderer: RendererBase) -> None:
        """Several panels get their letters here, so that no figure can lack them."""
        panels = [ax for ax in self.axes if ax.get_visible() and ax.axison and ax.get_label() != "<colorbar>"]
        for letter, ax in zip(string.ascii_uppercase, panels if 1 < len(panels) <= 26 else (), strict=False):
            if not (title := ax.get_title("left")).startswith(letter + _GAP):
                ax.set_title(letter + _GAP + title, loc="left", fontsize=10.5)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return png_bytes(self, dpi=100)


def png_bytes(figure: Figure, dpi: float) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def save_vector(figure: Figure, file: Path | io.BytesIO, kind: str, creator: str = "Kinweight") -> None:
    """As svg or pdf, with text that can be edited, in the kind of font that journals accept."""
    with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
        figure.savefig(
            file,
            format=kind,
            metadata={"Creator": creator, "Date" if kind == "svg" else "CreationDate": None},
        )


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.0), **grid: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = NotebookFigure(figsize=size, dpi=PRINT_DPI)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.07)
    return figure, add_axes(figure, rows, columns, **grid)


def add_axes(figure: FigureBase, rows: int, columns: int, **grid: Any) -> list[Axes]:
    axes = list(figure.subplots(rows, columns, squeeze=False, **grid).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="#e6e6e6", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelsize=9)
    return axes


def group_styles(by_class: bool) -> dict[str, dict[str, Any]]:
    return {group: look for group, look in GROUP_STYLES.items() if by_class or group == "all"}


def class_style(level: int, count: int) -> dict[str, Any]:
    """The lowest and the highest class look as the two groups do."""
    colours = (VERMILLION, *(GREEN, ORANGE, PURPLE)[: count - 2], BLUE)
    return {"color": colours[level], "linestyle": ("--", *("-", ":", "-")[: count - 2], "-.")[level]}


def line_style(index: int) -> dict[str, Any]:
    """The colour and dash of the n-th line."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def plain(text: str, width: int = 90) -> str:
    """A user's text, wrapped, with dollar signs kept from being read as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return _not_mathematics(textwrap.fill(printable, width, max_lines=2, placeholder=" …"))


def _not_mathematics(text: str) -> str:
    return re.sub(r"\\?\$", r"\\$", text)


def label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(_not_mathematics(title), loc="left", fontsize=10.5)
    ax.set_xlabel(_not_mathematics(x), fontsize=10)
    ax.set_ylabel(_not_mathematics(y), fontsize=10)


def caption(figure: Figure, title: str, note: str) -> None:
    """A user's title above the figure, and a note on method below it."""
    if title:
        figure.suptitle(plain(title), fontsize=12, fontweight="bold")
    if note:
        printable = "".join(letter if letter.isprintable() else " " for letter in note)
        lines = textwrap.fill(printable, int(figure.get_figwidth() * 15), max_lines=6, placeholder=" …")
        figure.supxlabel(_not_mathematics(lines), fontsize=8.5, color="#555555")


def legend(ax: Axes, **options: Any) -> None:
    ax.legend(**{"frameon": False, "fontsize": 9, **options})


def percent_axis(ax: Axes, from_zero: bool = True) -> None:
    """Show shares as percentages. Call it after drawing."""
    ax.yaxis.set_major_locator(MaxNLocator(nbins="auto", steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{round(100 * share, 8):zg}"))
    if from_zero:
        ax.set_ylim(0, min(max(ax.get_ylim()[1] * 1.05, 0.01), 1.02))


def unit_of_people(largest: float) -> tuple[float, str]:
    """A divisor, and its name for an axis."""
    return next(
        (unit for unit in ((1e6, "millions"), (1e3, "thousands")) if largest >= 2 * unit[0]), (1, "number")
    )


def whole_number_axis(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)


def draw_estimate(ax: Axes, x: "pd.Series[Any]", table: pd.DataFrame, **style: Any) -> None:
    """Draw a table's `mean` as a line, with the band from `low` to `high`."""
    marker = "o" if table["mean"].count() < 3 else None
    ax.plot(x, table["mean"], **{"linewidth": 1.6, "marker": marker, **style})
    draw_band(ax, x, table["low"], table["high"], style["color"])


def category_axis(ax: Axes, names: list[str], reference: float = 0) -> None:
    """Name the rows of a chart with horizontal bars, from the bottom up."""
    ax.set_yticks(range(len(names)), [plain(name, 40) for name in names])
    ax.grid(False, axis="y")
    ax.grid(axis="x", color="#e6e6e6", linewidth=0.6)
    ax.axvline(reference, color=BLACK, linewidth=0.8)


def outcome_label(outcome: str, rows: Mapping[str, Any]) -> str:
    """An axis label for a column of results in the rows with these keys."""
    names = {"obesity": OBESITY_LABEL, "mean_bmi": f"Mean {BMI_LABEL}", "mean_log_bmi": "Mean log BMI"}
    name = names.get(outcome, f"{outcome} (%)" if outcome in CATEGORY_COLOURS else outcome)
    where = [
        f"ages {age_label(v)}" if key == "age" else f"{v}" if key == "sex" or v == "adults" else f"{key} {v}"
        for key, v in rows.items()
        if v != "all"
    ]
    return "\n".join([name, ", ".join(where)]).strip()


def legend_beside(figure: Figure, ax: Axes, title: str | None = None) -> None:
    """One legend for all the panels, made from one of them."""
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, title=title, loc="outside right center", frameon=False, fontsize=9)
