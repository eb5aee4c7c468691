"""Least squares of a sweep's outcome on its varied parameters and their interactions."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.shared.confidence import t_95
from kinweight.model.shared.regression import independent_columns

MOST_TERMS = 300
COLUMNS = ["term", "estimate", "standard_error", "low", "high", "runs", "r_squared"]


def regress(runs: pd.DataFrame, outcome: str, terms: list[tuple[str, ...]]) -> pd.DataFrame:
    """A row for each term; empty cells for one that the design cannot separate from others.

    Runs of one replicate share a seed and so are not independent: errors are clustered by replicate.
    With one replicate they are the ordinary ones, which mix noise with lack of fit.
    """
    from statsmodels.regression.linear_model import OLS

    runs = runs.dropna(subset=outcome)
    if runs.empty:
        return pd.DataFrame(columns=COLUMNS)
    design, factors = _design_matrix(runs, terms)
    kept, confounded = _separable(design, factors)
    matrix = np.column_stack([design[name] for name in kept])
    # On a common scale, a population of millions does not drown a share in rounding.
    scale = np.linalg.norm(matrix, axis=0)
    model = OLS(runs[outcome].to_numpy(dtype=float), matrix / scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = model.fit()
        table = pd.DataFrame({"estimate": fit.params / scale}, index=kept)
        if len(runs) > len(kept):
            error, freedom = _errors(fit, runs["replicate"])
            table["standard_error"] = error / scale
            half_width = t_95(freedom) * error / scale
            table = table.assign(low=table["estimate"] - half_width, high=table["estimate"] + half_width)
        table = table.drop(confounded).reindex(list(design)).assign(runs=len(runs), r_squared=fit.rsquared)
    return table.rename_axis("term").reset_index().reindex(columns=COLUMNS)


def _errors(fit: Any, replicates: "pd.Series[int]") -> tuple[Floats, float]:
    """Standard errors and their degrees of freedom. In a balanced design they are those of the paired t-test."""
    count = replicates.nunique()
    if count == 1:
        return np.nan_to_num(fit.bse), fit.df_resid
    # statsmodels' own correction also has (N - 1) / (N - K), which would widen them for nothing.
    clustered = fit.get_robustcov_results("cluster", groups=replicates.to_numpy(), use_correction=False)
    # A term with no effect at all has no variance, which rounding can push below zero.
    return np.nan_to_num(clustered.bse) * math.sqrt(count / (count - 1)), count - 1


def _separable(design: dict[str, Floats], factors: dict[str, set[str]]) -> tuple[list[str], list[str]]:
    """The columns to fit, and those among them whose coefficient would also hold another term's effect."""

    def is_tried(name: str) -> bool:
        # A parameter that never varies, or an interaction that its own parts determine, casts no doubt on others.
        parts = {part: design[part] for part in design if factors[part] < factors[name]}
        return name in independent_columns(parts | {name: design[name]})

    tried = {name: design[name] / np.linalg.norm(design[name]) for name in design if is_tried(name)}
    kept = independent_columns(tried)
    left_out = [column for name, column in tried.items() if name not in kept]
    if not left_out:
        return kept, []
    weights = np.linalg.lstsq(np.column_stack([tried[name] for name in kept]), np.column_stack(left_out))[0]
    return kept, [name for name, row in zip(kept, weights, strict=True) if np.abs(row).max() > 1e-8]


def _design_matrix(
    runs: pd.DataFrame, terms: list[tuple[str, ...]]
) -> tuple[dict[str, Floats], dict[str, set[str]]]:
    """Each column by name, and the parameters that it is made of."""
    coded = {name: _coded(runs[name]) for name in set(itertools.chain(*terms))}
    products = (
        (term, parts)
        for term in terms
        for parts in itertools.product(*(coded[name].items() for name in term))
    )
    design: dict[str, Floats] = {"constant": np.ones(len(runs))}
    factors: dict[str, set[str]] = {"constant": set()}
    for term, parts in itertools.islice(products, MOST_TERMS):
        name = ":".join(name for name, _ in parts)
        design[name], factors[name] = np.asarray(math.prod(values for _, values in parts)), set(term)
    return design, factors


def _coded(column: "pd.Series[float]") -> dict[str, Floats]:
    """A number as it is, a flag as 0 or 1, and words as contrasts with the first one."""
    if pd.api.types.is_numeric_dtype(column):
        return {str(column.name): np.asarray(column, dtype=np.float64)}
    return {
        f"{column.name}={level}": (column == level).to_numpy(dtype=np.float64)
        for level in column.unique()[1:]
    }
