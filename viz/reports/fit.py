"""The report of a fit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kinweight.batch.data.reading.countries import identity
from kinweight.batch.fitting.life_course import SurveyFit
from kinweight.batch.fitting.trend.backtests import mean_errors
from kinweight.viz.reports.html import Report
from kinweight.viz.wording import with_interval

_PUBLISHED_FOR_2030 = (
    ("Ward et al., NEJM 2019", "48.9% (47.7% to 50.1%)"),
    ("Finkelstein et al., AJPM 2012", "42%"),
    ("The same, by a straight line", "51%"),
)


_YEARS_AHEAD = 10
_ADULTS = {"female": "women", "male": "men"}


def survey_report(fit: SurveyFit, figure: Figure | None) -> str:
    """`figure` is `plot_fit`'s, which is drawn only once."""
    report = Report(f"A scenario fitted to your {'table' if fit.people.empty else 'survey'}")
    report.answer(_outlook(fit))
    report.figure(figure, "Observed against simulated, and the forecast under the assumptions below.")
    report.paragraph(
        "Run it with: kinweight run scenario.toml. It describes a population and says nothing about any one person."
    )
    for heading, lines in (("What was fitted", fit.fitted), ("What was assumed", fit.assumed)):
        report.heading(heading)
        report.bullets(lines)
    report.heading("Where the doubt comes from")
    report.paragraph(
        f"{doubt_verdict(fit)} Each source's share of the variance of adults' obesity, in percent:"
    )
    report.table(in_percent(fit.doubt).astype({"year": str}))
    report.paragraph(
        "The split between genes and household is uncertain too. It leaves this forecast alone, and is the main doubt "
        "in what-ifs on the household."
    )
    if beside := beside_published(fit):
        report.heading("Beside published forecasts")
        report.table(
            pd.DataFrame(beside, columns=["Forecast", "Adults with obesity in the United States, 2030"])
        )
    report.heading("Observed against simulated, in percent")
    report.paragraph(
        "The last year of data, with its own mix of ages. Low and high bound the observed share. Where there are "
        "several years, the scenario pools them and so does not follow the last one's noise."
    )
    report.table(in_percent(fit.checks))
    report.heading("Backtests, in percent")
    report.paragraph(backtest_verdict(fit) or "There are none: they need three years of data.")
    if len(fit.rolling_backtest):
        report.table(
            in_percent(fit.rolling_backtest).astype({"from_year": str, "year": str}),
            folded_as="Every prediction",
        )
    if fit.backtest is not None:
        report.table(
            in_percent(fit.backtest), folded_as="The last survey by age, as predicted from the earlier ones"
        )
    report.heading("The data")
    report.bullets(fit.account)
    return report.html()


def _outlook(fit: SurveyFit) -> str:
    first = fit.forecast["year"].min()
    later = fit.forecast["year"][(fit.forecast["year"] - first - _YEARS_AHEAD).abs().idxmin()]

    def of(year: int) -> str:
        rows = fit.forecast[(fit.forecast["year"] == year) & (fit.forecast["sex"] != "all")]
        shares = with_interval(rows["obesity"], rows["low"], rows["high"])
        return " and ".join(
            f"{share} of {_ADULTS[sex]}" for share, sex in zip(shares, rows["sex"], strict=True)
        )

    return (
        f"The fit gives obesity in {of(first)} in {first:.0f}. It forecasts {of(later)} in {later:.0f}, at the "
        "same mix "
        "of ages. In brackets are 95% intervals."
    )


def series_report(checks: pd.DataFrame, figure: Figure | None) -> str:
    report = Report("The contagion model fitted to your series")
    worst = (checks["simulated"] - checks["observed"]).abs().max()
    report.answer(
        f"The model follows the series to within {100 * worst:.1f} points. It has no interval, and is no forecast."
    )
    report.figure(figure, "Observed against simulated.")
    report.paragraph(
        "Fitted: the rates of contagious and spontaneous onset, and k2. A series cannot tell these "
        "five values apart, so this is the fit nearest to the published ones, and other fits would project "
        "differently. Assumed: the published genotype shares, and birth and death rates."
    )
    report.table(in_percent(checks))
    return report.html()


def doubt_verdict(fit: SurveyFit) -> str:
    largest = fit.doubt.set_index("year").idxmax(axis=1)
    firsts = largest[largest != largest.shift()]
    return (
        "The largest doubt is "
        + ", and ".join(f"{source} from {year}" for year, source in firsts.items())
        + "."
    )


def backtest_verdict(fit: SurveyFit) -> str:
    if fit.rolling_backtest.empty:
        return ""
    errors = {name: 100 * value for name, value in mean_errors(fit.rolling_backtest).items()}
    return (
        f"Over {len(fit.rolling_backtest)} predictions of later years from earlier ones, the mean error in "
        f"adults' obesity is {errors['forecast']:.1f} points, against {errors['no_change']:.1f} with no change and "
        f"{errors['straight_line']:.1f} with a straight line. The intervals hold {errors['covered']:.0f}% of the "
        "values."
    )


def beside_published(fit: SurveyFit) -> list[tuple[str, str]]:
    """Only for the United States, and only where the forecast reaches 2030."""
    adults = fit.forecast[fit.forecast["sex"] == "all"]
    if identity(fit.scenario.name) != "USA" or not adults["year"].min() <= 2030 <= adults["year"].max():
        return []
    value, low, high = (
        [float(np.interp(2030, adults["year"], adults[name]))] for name in ("obesity", "low", "high")
    )
    return [("This fit, at the data's mix of ages", with_interval(value, low, high)[0]), *_PUBLISHED_FOR_2030]


def in_percent(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        **{name: (100 * table[name]).round(1) for name in table.select_dtypes("float").columns}
    )
