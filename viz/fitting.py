"""The figures and the report of a fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.agents.ages import ADULT_AGE, YEARS_PER_STEP
from kinweight.batch.fitting.checks import observed_share, share_at_ages_of, simulated_people
from kinweight.batch.fitting.curves import covered_ages
from kinweight.batch.fitting.survey import SurveyFit
from kinweight.batch.fitting.trend import standardised_adults
from kinweight.batch.running.runs import whole_run
from kinweight.batch.running.scenarios import Scenario
from kinweight.viz import style
from kinweight.viz.report import Report

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def plot_fit(fit: SurveyFit) -> Figure:
    """The survey against the fitted scenario's step 0, and the scenario's course from there."""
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
    _draw_observed(axes[2], middles, groups)
    style.label(axes[2], "Obesity by age", "Age (years)", style.OBESITY_LABEL)
    _draw_projection(axes[3], fit)
    for ax in axes[2:]:
        style.percent_axis(ax)
        style.legend(ax, loc="lower right")
    style.caption(figure, "", "Bars are 95% intervals that allow for survey weights, but not for clustering.")
    return figure


def survey_report(fit: SurveyFit, figure: Figure) -> str:
    """`figure` is `plot_fit`'s, which runs the scenario and so is drawn only once."""
    report = Report("A scenario fitted to your survey")
    report.paragraph(
        "Run it with: kinweight run scenario.toml. It describes a population and says nothing about any one person."
    )
    report.figure(figure, "Observed against simulated, and the projection under the assumptions below.")
    for heading, lines in (("What was fitted", fit.fitted), ("What was assumed", fit.assumed)):
        report.heading(heading)
        report.bullets(lines)
    report.heading("Observed against simulated, in percent")
    report.paragraph(
        "The scenario's step 0, with ages mixed as in the survey. Low and high bound the observed share."
    )
    report.table(in_percent(fit.checks))
    if fit.trend:
        report.heading("Backtest, in percent")
        if fit.backtest is None:
            report.paragraph(
                "There is none: it needs three survey years, two for a trend and one to predict."
            )
        else:
            report.paragraph(
                f"{fit.trend.last_year} as predicted by a fit to the earlier surveys, and by no "
                "change since the one before."
            )
            report.table(in_percent(fit.backtest))
            report.paragraph(backtest_verdict(fit.backtest))
    report.heading("The data")
    report.bullets(fit.account)
    return report.html()


def series_report(scenario: Scenario, checks: pd.DataFrame) -> str:
    report = Report("The contagion model fitted to your series")
    figure, (ax,) = style.new_figure()
    path = whole_run(scenario).results()
    ax.plot(path["year"], path["obesity"], color=style.BLUE, label="Simulated")
    ax.plot(checks["year"], checks["observed"], "o", color=style.BLACK, label="Observed")
    style.label(ax, "", "Year", style.OBESITY_LABEL)
    style.percent_axis(ax)
    style.legend(ax)
    report.figure(figure, "Observed against simulated.")
    report.paragraph(
        "Fitted: the rates of contagious and spontaneous onset, and k2. A series cannot tell these "
        "five values apart, so this is the fit nearest to the published ones, and other fits would project "
        "differently. Assumed: the published genotype shares, and birth and death rates."
    )
    report.table(in_percent(checks))
    return report.html()


def backtest_verdict(backtest: pd.DataFrame) -> str:
    bands = backtest[(backtest["measure"] == "obesity") & (backtest["ages"] != "20-74")]
    trend, unchanged = (
        100 * (bands[name] - bands["observed"]).abs().mean() for name in ("trend", "no_change")
    )
    return f"Mean error in obesity by age band: {trend:.1f} points with the trend, {unchanged:.1f} with no change."


def in_percent(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        **{name: (100 * table[name]).round(1) for name in table.select_dtypes("float").columns}
    )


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


def _draw_observed(ax: Axes, places: np.ndarray, groups: list[pd.DataFrame]) -> None:
    table = pd.DataFrame([observed_share(group) for group in groups], columns=["observed", "low", "high"])
    ax.vlines(places, table["low"], table["high"], style.BLACK, linewidth=1)
    ax.plot(places, table["observed"], "o", color=style.BLACK, markersize=4, label="Survey")


def _draw_projection(ax: Axes, fit: SurveyFit) -> None:
    adults = standardised_adults(fit.people)
    years = np.sort(adults["year"].unique())
    mix = adults[adults["year"] == years[-1]].groupby("group")["weight"].sum()
    results = (
        whole_run(fit.scenario)
        .results()
        .query("group == 'all'")
        .pivot(index="year", columns="age", values="obesity")
    )
    known = results[mix.index]
    ax.plot(
        results.index,
        (known * mix).sum(axis=1) / (known.notna() * mix).sum(axis=1),
        color=style.BLUE,
        label="Scenario",
    )
    _draw_observed(ax, years, [adults[adults["year"] == year] for year in years])
    style.whole_number_axis(ax)
    style.label(
        ax, f"Ages {mix.index[0]}-{mix.index[-1] + 4}, at a fixed mix of ages", "Year", style.OBESITY_LABEL
    )
