"""Least squares of a sweep's outcome on its varied parameters and their interactions."""

import itertools
import math

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.shared.regression import independent_columns

MOST_TERMS = 300
COLUMNS = ["term", "estimate", "standard_error", "low", "high", "runs", "r_squared"]


def regress(runs: pd.DataFrame, outcome: str, terms: list[tuple[str, ...]]) -> pd.DataFrame:
    """A row for each term; empty cells for one that the design cannot tell from earlier terms.

    Runs of one replicate share a seed and so are not independent: errors are clustered by replicate.
    With one replicate they are the ordinary ones, which mix noise with lack of fit.
    """
    from statsmodels.regression.linear_model import OLS

    runs = runs.dropna(subset=outcome)
    if runs.empty:
        return pd.DataFrame(columns=COLUMNS)
    design = _design_matrix(runs, terms)
    kept = independent_columns(design)
    matrix = np.column_stack([design[name] for name in kept])
    # On a common scale, a population of millions does not drown a share in rounding.
    scale = np.linalg.norm(matrix, axis=0)
    model = OLS(runs[outcome].to_numpy(dtype=float), matrix / scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = model.fit()
        table = pd.DataFrame({"estimate": fit.params / scale}, index=kept)
        if len(runs) > len(kept):
            if runs["replicate"].nunique() > 1:
                fit = fit.get_robustcov_results("cluster", groups=runs["replicate"].to_numpy(), use_t=True)
            # A term with no effect at all has no variance, which rounding can push below zero.
            table["standard_error"] = np.nan_to_num(fit.bse) / scale
            bounds = fit.conf_int()
            table[["low", "high"]] = np.where(np.isnan(bounds), fit.params[:, None], bounds) / scale[:, None]
        table = table.reindex(list(design)).assign(runs=len(runs), r_squared=fit.rsquared)
    return table.rename_axis("term").reset_index().reindex(columns=COLUMNS)


def _design_matrix(runs: pd.DataFrame, terms: list[tuple[str, ...]]) -> dict[str, Floats]:
    coded = {name: _coded(runs[name]) for name in set(itertools.chain(*terms))}
    products = (
        parts for term in terms for parts in itertools.product(*(coded[name].items() for name in term))
    )
    design: dict[str, Floats] = {"constant": np.ones(len(runs))}
    for parts in itertools.islice(products, MOST_TERMS):
        design[":".join(name for name, _ in parts)] = np.asarray(math.prod(values for _, values in parts))
    return design


def _coded(column: "pd.Series[float]") -> dict[str, Floats]:
    """A number as it is, a flag as 0 or 1, and words as contrasts with the first one."""
    if pd.api.types.is_numeric_dtype(column):
        return {str(column.name): np.asarray(column, dtype=np.float64)}
    return {
        f"{column.name}={level}": (column == level).to_numpy(dtype=np.float64)
        for level in column.unique()[1:]
    }
