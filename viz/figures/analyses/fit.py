"""The figures of a fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.agents.ages import ADULT_AGE, YEARS_PER_STEP
from kinweight.batch.fitting.bmi.by_age import covered_ages
from kinweight.batch.fitting.evidence.sampling_error import has_clusters
from kinweight.batch.fitting.life_course import SurveyFit
from kinweight.batch.fitting.result.checks import observed_share, share_at_ages_of, simulated_people
from kinweight.batch.running.replicates import whole_run
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.viz.figures import style
from kinweight.viz.figures.runs.real_country import draw_observed

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def plot_fit(fit: SurveyFit) -> Figure:
    """The last survey against the fitted scenario, and the forecast. A published table has only the forecast."""
    if fit.people.empty:
        figure, (ax,) = style.new_figure(size=(7.5, 4.6))
        _draw_forecast(ax, fit)
        style.caption(figure, fit.scenario.name, "Bands are 95% prediction intervals.")
        return figure
    survey, simulated = (
        fit.people[fit.people["year"] == fit.people["year"].max()],
        simulated_people(fit.scenario, int(fit.people["year"].max())),
    )
    ages = [age for age in covered_ages(survey) if (survey["group"] == age).sum() >= 10]
    figure, axes = style.new_figure(2, 2, (9.6, 7.0))
    _draw_quantiles(axes[0], survey, simulated, ages)
    _draw_distribution(axes[1], survey[survey["group"] >= ADULT_AGE], simulated)
    adult_ages = [age for age in ages if age >= ADULT_AGE]
    groups = [survey[survey["group"] == age] for age in adult_ages]
    middles = np.array(adult_ages) + YEARS_PER_STEP / 2
    axes[2].plot(
        middles, [share_at_ages_of(group, simulated) for group in groups], color=style.BLUE, label="Simulated"
    )
    _draw_observed(axes[2], middles, groups, survey)
    style.label(axes[2], "Obesity by age", "Age (years)", style.OBESITY_LABEL)
    style.percent_axis(axes[2])
    style.legend(axes[2], loc="lower right")
    _draw_forecast(axes[3], fit)
    style.caption(
        figure,
        "",
        f"Bars are 95% intervals that allow for the survey's weights{', strata and clusters' * has_clusters(survey)}. "
        "Bands are 95% prediction intervals.",
    )
    return figure


def plot_series(scenario: Scenario, checks: pd.DataFrame) -> Figure:
    figure, (ax,) = style.new_figure()
    path = whole_run(scenario).results()
    ax.plot(path["year"], path["obesity"], color=style.BLUE, label="Simulated")
    ax.plot(checks["year"], checks["observed"], "o", color=style.BLACK, label="Observed")
    style.label(ax, "", "Year", style.OBESITY_LABEL)
    style.percent_axis(ax)
    style.legend(ax)
    return figure


def _draw_quantiles(ax: Axes, survey: pd.DataFrame, simulated: pd.DataFrame, ages: list[int]) -> None:
    for people, colour, look in ((simulated, style.BLUE, "-"), (survey, style.BLACK, ".")):
        groups = [people[people["group"] == age] for age in ages]
        values = [
            np.quantile(g["bmi"], _QUANTILES, weights=g["weight"], method="inverted_cdf")
            if len(g)
            else [np.nan] * 5
            for g in groups
        ]
        lines = ax.plot(np.array(ages) + YEARS_PER_STEP / 2, np.array(values), look, color=colour)
        for line in lines[:1]:
            line.set_label("Survey" if people is survey else "Simulated")
    style.label(ax, "Percentiles 5, 25, 50, 75 and 95", "Age (years)", style.BMI_LABEL)
    ax.margins(y=0.15)
    style.legend(ax, loc="upper left", ncols=2)


def _draw_distribution(ax: Axes, adults: pd.DataFrame, simulated: pd.DataFrame) -> None:
    edges, mix = np.arange(12, 61), adults.groupby("group")["weight"].sum()
    weights = simulated["group"].map(mix / simulated["group"].value_counts()).fillna(0)
    ax.stairs(
        np.histogram(adults["bmi"], edges, weights=adults["weight"])[0] / mix.sum(),
        edges,
        fill=True,
        color="#cfcfcf",
        label="Survey",
    )
    ax.stairs(
        np.histogram(simulated["bmi"], edges, weights=weights)[0] / mix.sum(),
        edges,
        color=style.BLUE,
        linewidth=1.6,
        label="Simulated",
    )
    style.label(ax, "Adults' BMI", style.BMI_LABEL, "Adults (% per unit of BMI)")
    style.percent_axis(ax)
    style.legend(ax)


def _draw_observed(ax: Axes, places: np.ndarray, groups: list[pd.DataFrame], survey: pd.DataFrame) -> None:
    table = pd.DataFrame(
        [observed_share(group, survey) for group in groups], columns=["observed", "low", "high"]
    )
    ax.vlines(places, table["low"], table["high"], style.BLACK, linewidth=1)
    ax.plot(places, table["observed"], "o", color=style.BLACK, markersize=4, label="Survey")


def _draw_forecast(ax: Axes, fit: SurveyFit) -> None:
    table = fit.forecast
    for sex, look in style.SEX_STYLES.items():
        rows = table[table["sex"] == sex].rename(columns={"obesity": "mean"})
        style.draw_estimate(ax, rows["year"], rows, **look)
    ages = (
        next(ages for ages in fit.scenario.observed if ages != "children")
        if fit.scenario.observed
        else "adults"
    )
    draw_observed(ax, fit.scenario.observed.get(ages, {}))
    style.whole_number_axis(ax)
    style.label(ax, "Adults: observed, and forecast at a fixed mix of ages", "Year", style.OBESITY_LABEL)
    style.percent_axis(ax)
    style.legend(ax, loc="lower right")
