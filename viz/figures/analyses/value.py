"""The cost-effectiveness plane and the acceptability curve."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from kinweight.batch.questions.value import Valuation
from kinweight.viz.figures import style
from kinweight.viz.findings import name_of_side
from kinweight.viz.wording import amount, money, unit_for

_MARKERS = "os^Dv"


def plot_value(valuations: Valuation | Sequence[Valuation]) -> Figure:
    """Each pair's QALYs and net cost, and the chance of being cost-effective, for one what-if or several."""
    values = [valuations] if isinstance(valuations, Valuation) else list(valuations)
    first, health = values[0], values[0].health
    figure, (plane, curve) = style.new_figure(1, 2, (10.0, 5.0))
    (qaly, qalys), (cost, costs) = (
        unit_for(max(each.draws[name].abs().max() for each in values)) for name in ("qalys", "net_costs")
    )
    for position, value in enumerate(values):
        look, (x, y) = (
            style.line_style(position),
            (value.draws["qalys"] / qaly, value.draws["net_costs"] / cost),
        )
        marker = _MARKERS[position % len(_MARKERS)]
        plane.plot(x, y, marker, color=look["color"], alpha=0.35, markersize=4, mew=0)
        plane.plot(x.mean(), y.mean(), marker, color=look["color"], markersize=9, mec=style.BLACK, zorder=3)
        table = value.acceptability()
        name = style.plain(name_of_side(value.comparison, "other"), 50)
        curve.plot(
            table["threshold"],
            table["chance_cost_effective"],
            marker=marker,
            markevery=(2 * position, 10),
            label=name,
            **look,
        )
    plane.axhline(0, color="#999999", linewidth=0.7)
    plane.axvline(0, color="#999999", linewidth=0.7)
    ends, heights = np.array(plane.get_xlim()), plane.get_ylim()
    plane.plot(ends, ends * health.worth_of_a_qaly * qaly / cost, ":", color=style.BLACK, linewidth=1)
    plane.set(xlim=ends, ylim=heights)
    style.label(
        plane,
        "The cost-effectiveness plane",
        "QALYs gained" + f",{qalys}s" * bool(qalys),
        "Net cost" + f",{costs}s" * bool(costs),
    )
    curve.axvline(health.worth_of_a_qaly, linestyle=":", color=style.BLACK, linewidth=1)
    style.label(
        curve,
        "The chance of being cost-effective",
        "What a QALY is taken to be worth",
        "Share of the runs (%)",
    )
    style.percent_axis(curve, from_zero=False)
    curve.set_ylim(-0.03, 1.03)
    curve.xaxis.set_major_locator(MaxNLocator(4))
    curve.xaxis.set_major_formatter(FuncFormatter(lambda threshold, _: amount(threshold)))
    if len(values) > 1:
        figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    note = (
        "Each small point is one pair of runs, and the large one their mean. Under the dotted line a QALY costs "
        "less than "
        f"{money(health.worth_of_a_qaly, health.currency)}. In {health.currency}, {first.start}-{first.year}, "
        f"discounted by {first.discount_rate:.1%} a year."
    )
    style.caption(figure, first.comparison.other.name * (len(values) == 1), note)
    return figure
