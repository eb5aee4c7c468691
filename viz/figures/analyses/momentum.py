"""The figure of growth momentum."""

from matplotlib.figure import Figure

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.batch.questions.momentum import Momentum
from kinweight.model.life_course.parameters.notices import classes_differ
from kinweight.viz.figures import style


def plot_momentum(momentum: Momentum) -> Figure:
    """Each class's reproduction, growth and size, and adults' obesity, around the closing of the fertility gap."""
    figure, axes = style.new_figure(2, 2, (9.6, 6.8))
    for group, look in style.group_styles(classes_differ(momentum.scenario.checked_parameters())).items():
        rows = momentum.table[momentum.table["group"] == group].set_index("year", drop=False)
        size = rows["people"] / (rows["people"][momentum.year - YEARS_PER_STEP] or float("nan"))
        for ax, values in zip(
            axes, (rows["net_reproduction_rate"], 100 * rows["growth"], size), strict=False
        ):
            ax.plot(rows["year"], values, **look)
    everyone = momentum.table[momentum.table["group"] == "all"].rename(columns={"obesity": "mean"})
    axes[3].plot(
        everyone["year"], everyone["obesity_if_gap_stays"], ":", color=style.GREY, label="The gap stays"
    )
    style.draw_estimate(axes[3], everyone["year"], everyone, color=style.BLACK, label="The gap closes")
    style.percent_axis(axes[3], from_zero=False)
    labels = (
        ("Net reproduction rate", "Daughters for each woman"),
        ("Growth", "Percent a year"),
        ("Size", f"Relative to {momentum.year - YEARS_PER_STEP}"),
        ("Obesity among adults, age-standardised", style.OBESITY_LABEL),
    )
    for ax, (title, unit) in zip(axes, labels, strict=True):
        ax.axvline(momentum.year - YEARS_PER_STEP, color=style.GREY, linewidth=0.7)
        style.label(ax, title, "Year", unit)
        style.whole_number_axis(ax)
    style.legend(axes[0])
    style.legend(axes[3])
    note = f"The vertical line is the last step with a fertility gap. The band: {momentum.scenario.interval_note()}."
    note = (
        note
        if momentum.has_gap
        else "This scenario has no fertility gap, so the figure shows only its own course."
    )
    style.caption(figure, momentum.scenario.name, note)
    return figure
