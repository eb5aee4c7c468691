"""Predict each observation from the earlier ones: by the forecast, by no change, and by a straight line."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kinweight.batch.fitting.trend.forecast import DEFAULT_HALF_LIFE, WANDER, Series, forecast
from kinweight.model.shared.confidence import Z_95
from kinweight.model.shared.tables import SEXES

METHODS = ("forecast", "no_change", "straight_line")
COLUMNS = ["from_year", "year", "sex", "observed", *METHODS, "low", "high"]
_MOST_ORIGINS, _FARTHEST = 12, 15


def rolling_backtest(
    series: Series, half_life: float = DEFAULT_HALF_LIFE, wander: float = WANDER
) -> pd.DataFrame:
    """A row for each origin, later year and sex. `low` and `high` also allow for the observation's sampling error."""
    origins, rows = np.unique(series.years)[1:-1], []
    for origin in origins[:: -max(1, len(origins) // _MOST_ORIGINS)][::-1]:
        known = series.until(origin)
        ahead = forecast(known, origin, half_life, wander)
        for k in np.flatnonzero(
            (series.years > origin)
            & (series.years <= max(origin + _FARTHEST, series.years[series.years > origin].min()))
        ):
            year, sex = series.years[k], series.sexes[k]
            years, shares = known.years[known.sexes == sex], ndtr(known.probits[known.sexes == sex])
            line = np.polyval(np.polyfit(years - origin, shares, min(len(years) - 1, 1)), year - origin)
            centre = ahead.central([year])[sex, 0]
            variance = ahead.standard_deviation([year])[sex, 0] ** 2 + (
                0 if series.sampling is None else series.sampling[k, k]
            )
            predicted, low, high = ndtr(centre + Z_95 * np.sqrt(variance) * np.array([0, -1, 1]))
            name = SEXES[sex] if series.sexes.any() else "all"
            rows.append(
                (
                    int(origin),
                    int(year),
                    name,
                    ndtr(series.probits[k]),
                    predicted,
                    shares[years.argmax()],
                    line,
                    low,
                    high,
                )
            )
    return pd.DataFrame(rows, columns=COLUMNS)


def mean_errors(backtest: pd.DataFrame) -> dict[str, float]:
    """Of each method, and the share of observations inside the interval."""
    errors = {name: float((backtest[name] - backtest["observed"]).abs().mean()) for name in METHODS}
    return errors | {"covered": float(backtest["observed"].between(backtest["low"], backtest["high"]).mean())}
