"""The paper's five comparisons of scenarios, by mean, variance and relative risk."""

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.shared.confidence import Z_95, t_95

# The kind of effect, the scenario with it, and the one without.
COMPARISONS = {
    "Fertility, under random mating": ("fertility", "fertility", "neither"),
    "Fertility, under assortative mating": ("fertility", "both", "mating"),
    "Mating, without differential fertility": ("mating", "mating", "neither"),
    "Mating, with differential fertility": ("mating", "both", "fertility"),
    "Both, against neither": ("both", "both", "neither"),
}
DIFFERENCES = {"mean": "mean_bmi", "variance": "variance_bmi"}
RISKS = {"risk_30": "obesity", "risk_40": "severe_obesity"}


def compare_scenarios(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each comparison and measure: a difference, or a relative risk, with its 95% interval.

    Scenarios that share births get a paired t interval. The others get Welch's, or for risks a pooled Z interval.
    """
    rows = []
    for name, (kind, *scenarios) in COMPARISONS.items():
        first, second = (results[results["scenario"] == each].reset_index(drop=True) for each in scenarios)
        for measure, column in (DIFFERENCES | RISKS).items():
            is_risk = measure in RISKS
            if is_risk and (kind != "mating" or not (first[column].all() and second[column].all())):
                method, (centre, half_width) = "pooled", _pooled_log_risk(first, second, column)
            elif kind == "mating":
                pairs = (
                    (first[column] / second[column]).map(np.log)
                    if is_risk
                    else first[column] - second[column]
                )
                method, centre, half_width = (
                    "paired",
                    pairs.mean(),
                    float(t_95(pairs.count() - 1)) * float(np.asarray(pairs.sem())),
                )
            else:
                method, (centre, half_width) = "Welch", _welch(first[column], second[column])
            values = centre + np.array([0, -1, 1]) * [0, half_width, half_width]
            rows.append([name, measure, *(np.exp(values) if is_risk else values), method])
    return pd.DataFrame(rows, columns=["comparison", "measure", "estimate", "low", "high", "method"])


def to_additive(table: pd.DataFrame, column: str) -> Floats:
    """A column of comparisons on the scale of their errors: relative risks as logarithms."""
    values = table[column].to_numpy(dtype=float, copy=True)
    return np.asarray(np.log(values, out=values, where=table["measure"].isin(list(RISKS)).to_numpy()))


def from_additive(table: pd.DataFrame, values: Floats) -> Floats:
    return np.asarray(np.exp(values, out=values.copy(), where=table["measure"].isin(list(RISKS)).to_numpy()))


def with_bootstrap(table: pd.DataFrame, resampled: list[pd.DataFrame]) -> pd.DataFrame:
    """Add intervals from the spread of the estimates over resampled data."""
    estimates = pd.DataFrame([to_additive(each, "estimate") for each in resampled])
    half_width = estimates.std().to_numpy() * t_95(estimates.count() - 1)
    centre = to_additive(table, "estimate")
    return table.assign(
        bootstrap_low=from_additive(table, centre - half_width),
        bootstrap_high=from_additive(table, centre + half_width),
    )


def _welch(first: "pd.Series[float]", second: "pd.Series[float]") -> tuple[float, float]:
    errors, counts = np.array([first.sem(), second.sem()]) ** 2, np.array([first.count(), second.count()])
    degrees = errors.sum() ** 2 / (errors**2 / (counts - 1)).sum() if errors.sum() > 0 else np.nan
    return first.mean() - second.mean(), float(t_95(degrees)) * float(np.sqrt(errors.sum()))


def _pooled_log_risk(first: pd.DataFrame, second: pd.DataFrame, column: str) -> tuple[float, float]:
    cases = np.array([(each[column] * each["people"]).sum() for each in (first, second)])
    people = np.array([each["people"].sum() for each in (first, second)])
    if not cases.all():
        return np.nan, np.nan
    risks = cases / people
    return float(np.log(risks[0] / risks[1])), float(Z_95 * np.sqrt(max((1 / cases - 1 / people).sum(), 0)))
