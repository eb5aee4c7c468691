"""Overall estimates, whose intervals cover the sample, the fit, the missing values and the simulation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.births.comparisons import compare_scenarios, from_additive, to_additive
from kinweight.model.births.framework import Framework
from kinweight.model.births.inputs import BirthData
from kinweight.model.shared.confidence import t_95
from kinweight.model.shared.streams import stream

# Most noise is in the draw of a child's BMI, which is far cheaper to repeat than a whole instantiation.
_INSTANTIATIONS, _DRAWS = 8, 20


@dataclass(frozen=True)
class Overall:
    """Columns to add to the two tables."""

    comparisons: pd.DataFrame
    coefficients: pd.DataFrame


def rubin(estimates: Floats, within: Floats) -> tuple[Floats, Floats]:
    """Rubin's rules for m rows of estimates: their mean, and T = within + (1 + 1/m) * variance between them."""
    between = (1 + 1 / len(estimates)) * estimates.var(axis=0, ddof=1)
    return estimates.mean(axis=0), within + between


def interval_half_width(within: Floats, refits: int, total: Floats, other_degrees: int) -> Floats:
    """Student's, with Satterthwaite's degrees of freedom: Rubin's own, but for `within` being estimated too."""
    with np.errstate(invalid="ignore"):
        degrees = total**2 / (within**2 / (refits - 1) + (total - within) ** 2 / other_degrees)
    return t_95(degrees) * np.sqrt(total)


def of_complete_data(framework: Framework, table: pd.DataFrame, refits: int, seed: int) -> Overall:
    """The run's own estimates. Its simulation noise is added to the variance over resampled data."""
    resampled = [_resampled_effects(framework, seed, refit) for refit in range(refits)]
    half_width = t_95(refits - 1) * np.std(resampled, axis=0, ddof=1)
    centre = to_additive(table, "estimate")
    return Overall(
        _columns(table, centre, np.hypot(half_width, to_additive(table, "high") - centre)), pd.DataFrame()
    )


def of_imputed_data(
    framework: Framework, table: pd.DataFrame, copies: Iterable[BirthData], count: int, refits: int, seed: int
) -> Overall:
    """Fit and simulate each of `count` completed copies, and pool. They share the resamples between them."""
    effects, shifts, fits = [], [], []
    for number, data in enumerate(copies):
        refitted = framework.refitted(data)
        effects.append(_effects(refitted, stream(seed, "imputed births", number), 2 * _INSTANTIATIONS))
        shifts += [_resampled_effects(refitted, seed, k) - effects[-1] for k in range(number, refits, count)]
        fits.append(framework.coefficients(data))
    within = np.var(shifts, axis=0, ddof=1)
    centre, total = rubin(np.array(effects), within)
    estimates, errors = np.array([fit[["estimate", "standard_error"]] for fit in fits]).transpose(2, 0, 1)
    coefficients, variances = rubin(estimates, np.mean(errors**2, axis=0))
    return Overall(
        _columns(table, centre, interval_half_width(within, refits, total, count - 1)),
        pd.DataFrame({"overall_estimate": coefficients, "overall_standard_error": np.sqrt(variances)}),
    )


def _resampled_effects(framework: Framework, seed: int, refit: int) -> Floats:
    rng = stream(seed, "refit", refit)
    return _effects(framework.resampled(rng), rng, _INSTANTIATIONS)


def _effects(framework: Framework, rng: np.random.Generator, instantiations: int) -> Floats:
    rows = [row for _ in range(instantiations) for row in framework.instantiate(rng, _DRAWS)]
    return to_additive(compare_scenarios(pd.DataFrame(rows)), "estimate")


def _columns(table: pd.DataFrame, centre: Floats, half_width: Floats) -> pd.DataFrame:
    values = {"estimate": centre, "low": centre - half_width, "high": centre + half_width}
    return pd.DataFrame({f"overall_{name}": from_additive(table, each) for name, each in values.items()})
