"""Figures of the people alive at one time, from the table that `model.living()` gives."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from kinweight.agents.ages import ADULT_AGE, AGES, HEADLINE_AGE, YEARS_PER_STEP, age_label
from kinweight.agents.bmi import LOWEST_BMI, OBESITY_CUTOFF
from kinweight.model.shared.tables import checked_age
from kinweight.viz.figures import style

_MOST_POINTS = 1000


def plot_pyramid(people: pd.DataFrame) -> Figure:
    """The age pyramid, with each bar split by BMI category."""
    figure, (ax,) = style.new_figure()
    counts = people.groupby(["sex", "category", people["age"].clip(upper=AGES[-1])], observed=True).size()
    edges = [*AGES, AGES[-1] + YEARS_PER_STEP]
    widest = 1.0
    for sex, side in (("female", -1), ("male", 1)):
        inner = np.zeros(len(AGES))
        # Obesity first, so that it starts from the same line at every age.
        for category, colour in reversed(style.CATEGORY_COLOURS.items()):
            outer = inner + side * np.array([counts.get((sex, category, age), 0) for age in AGES])
            name = category.capitalize() if side == 1 else None
            ax.stairs(
                outer, edges, baseline=inner, orientation="horizontal", fill=True, color=colour, label=name
            )
            inner = outer
        widest = max(widest, np.abs(inner).max())
        ax.text(0.5 + side * 0.4, 0.95, {-1: "Women", 1: "Men"}[side], transform=ax.transAxes, ha="center")
    ax.hlines(edges, -2 * widest, 2 * widest, color="white", linewidth=0.8)
    ax.axvline(0, color="white", linewidth=1.2)
    ax.set(xlim=(-1.08 * widest, 1.08 * widest), ylim=(0, edges[-1]))
    style.whole_number_axis(ax)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{abs(count):,.0f}"))
    style.label(ax, f"People by age, sex and BMI category{_in_year(people)}", "People", "Age (years)")
    style.legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_bmi_distribution(people: pd.DataFrame, founders: pd.DataFrame, age: int = HEADLINE_AGE) -> Figure:
    """BMI in one age group, against the founders of that age."""
    figure, (ax,) = style.new_figure()
    now, then = (table.loc[table["age"] == checked_age(age), "bmi"] for table in (people, founders))
    edges = np.arange(LOWEST_BMI, max([45, *now.nlargest(1), *then.nlargest(1)]) + 2)
    for bmi, name, colour, filled in (
        (then, f"Founders{_in_year(founders)}", "#cfcfcf", True),
        (now, f"Now{_in_year(people)}", style.VERMILLION, False),
    ):
        detail = f"mean {bmi.mean():.1f}, {len(bmi):,} people" if len(bmi) else "nobody"
        ax.stairs(
            np.histogram(bmi, edges)[0] / max(len(bmi), 1),
            edges,
            label=f"{name}: {detail}",
            color=colour,
            fill=filled,
            lw=0 if filled else 2,
        )
    if age >= ADULT_AGE:
        ax.axvline(
            OBESITY_CUTOFF, 0, 0.82, color=style.BLACK, linewidth=0.8, linestyle=":", label="Obesity from 30"
        )
    ax.margins(x=0, y=0.25)
    style.label(ax, f"BMI at ages {age_label(age)}", style.BMI_LABEL, "Share of people (% per unit of BMI)")
    style.percent_axis(ax)
    style.legend(ax, loc="upper right")
    return figure


def plot_scores(people: pd.DataFrame, age: int = HEADLINE_AGE) -> Figure:
    """Each person's polygenic against cultural risk score, by class."""
    figure, (ax,) = style.new_figure()
    members = people[people["age"] == checked_age(age)]
    drawn = members.sample(min(len(members), _MOST_POINTS), random_state=0)
    for social_class, (group, marker) in enumerate((("lower", "o"), ("upper", "^"))):
        colour, name = style.GROUP_STYLES[group]["color"], style.GROUP_STYLES[group]["label"]
        points, whole = (table[table["social_class"] == social_class] for table in (drawn, members))
        ax.plot(points["crs"], points["prs"], marker, color=colour, ms=4, alpha=0.45, mew=0, label=name)
        mean = whole["crs"].mean(), whole["prs"].mean()
        ax.plot(*mean, marker, color=colour, ms=11, mec="white", mew=1.5, zorder=5, label=f"{name}, mean")
    for score, set_limits in (("crs", ax.set_xlim), ("prs", ax.set_ylim)):
        reach = max([3.9, *drawn[score].abs().nlargest(1)]) + 0.1
        set_limits(-reach, reach)
    ax.axhline(0, color="#bbbbbb", linewidth=0.6)
    ax.axvline(0, color="#bbbbbb", linewidth=0.6)
    sample = f" ({len(drawn):,} of {len(members):,} people)" if len(drawn) < len(members) else ""
    title = f"Risk scores at ages {age_label(age)}{_in_year(people)}{sample}"
    style.label(
        ax, title, "Cultural risk score (CRS, founders' SD)", "Polygenic risk score (PRS, founders' SD)"
    )
    style.legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _in_year(people: pd.DataFrame) -> str:
    return f", {people['year'].iloc[0]}" if len(people) else ""
