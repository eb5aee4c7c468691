"""Forecast prevalence from a series of observations, on the probit scale, so that it stays between 0 and 100%.

The pace of change wanders at random, alike in both sexes. All observations together give today's level and pace,
and the pace then halves every so many years.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from kinweight.agents.arrays import Floats, Integers

# Chosen by backtests: see benchmarks/forecasts.py.
DEFAULT_HALF_LIFE = 30.0
WANDER = 0.002
"""The SD of a year's change in the pace."""
_BETWEEN_SEXES = 0.75
_SD_OF_PACE, _SD_OF_LOG_HALF_LIFE = 0.02, 0.6
# Surveys differ by more than their sampling, in methods and in who answers.
_SD_BETWEEN_SURVEYS = 0.015
_POSSIBLE_NOISE = (0.0003, 0.001, 0.003, 0.01, 0.03, 0.06)
_SEXES = np.array([[1, _BETWEEN_SEXES], [_BETWEEN_SEXES, 1]])
_LEVEL_VARIANCE = 25.0
SOURCES = ("the error of the data", "the trend", "how long the trend lasts")


def probit(shares: ArrayLike) -> Floats:
    return np.asarray(ndtri(np.clip(np.asarray(shares, dtype=np.float64), 1e-4, 1 - 1e-4)))


def years_at_full_pace(ahead: ArrayLike, half_life: float) -> Floats:
    """Before the last observation the pace is simply constant."""
    years, rate = np.asarray(ahead, dtype=np.float64), math.log(2) / half_life
    return np.asarray(-np.expm1(-rate * np.maximum(years, 0)) / rate + np.minimum(years, 0))


@dataclass(frozen=True)
class Series:
    """Observations of one stage of life. `sexes` is 0 for women and 1 for men; if all are 0, they serve for both."""

    years: Floats
    sexes: Integers
    probits: Floats
    sampling: Floats | None = None
    """Their covariance. Without it, as in a published table, their noise is judged from their scatter."""

    def until(self, year: float) -> Self:
        kept = self.years <= year
        sampling = None if self.sampling is None else self.sampling[np.ix_(kept, kept)]
        return replace(
            self,
            years=self.years[kept],
            sexes=self.sexes[kept],
            probits=self.probits[kept],
            sampling=sampling,
        )


@dataclass(frozen=True)
class Forecast:
    """Arrays are indexed by sex. The covariances are of both levels and then both paces."""

    year: float
    level: Floats
    pace: Floats
    covariance: Floats
    from_data: Floats
    """The part of `covariance` that the observations' errors cause."""
    half_life: float
    wander: float = WANDER

    def central(self, years: ArrayLike) -> Floats:
        return np.asarray(
            self.level[:, None]
            + np.outer(self.pace, years_at_full_pace(np.subtract(years, self.year), self.half_life))
        )

    def doubt(self, years: ArrayLike) -> dict[str, Floats]:
        """For each of the `SOURCES`, the covariance of `central(years).ravel()`."""
        ahead = np.asarray(years, dtype=np.float64) - self.year
        full = years_at_full_pace(ahead, self.half_life)
        carried = np.hstack([np.kron(np.eye(2), np.ones((len(full), 1))), np.kron(np.eye(2), full[:, None])])
        # Each later year's change in the pace fades like the pace itself.
        changes = np.arange(0.5, max(ahead.max(), 1))
        effects = self.wander * years_at_full_pace(np.maximum(ahead[:, None] - changes, 0), self.half_life)
        longer, shorter = (
            years_at_full_pace(ahead, self.half_life * math.exp(k * _SD_OF_LOG_HALF_LIFE)) for k in (1, -1)
        )
        lasting = np.outer(self.pace, (longer - shorter) / 2).ravel()
        trend = carried @ (self.covariance - self.from_data) @ carried.T + np.kron(
            _SEXES, effects @ effects.T
        )
        return dict(
            zip(
                SOURCES,
                (carried @ self.from_data @ carried.T, trend, np.outer(lasting, lasting)),
                strict=True,
            )
        )

    def standard_deviation(self, years: ArrayLike) -> Floats:
        return np.asarray(np.sqrt(np.diag(np.sum(list(self.doubt(years).values()), axis=0))).reshape(2, -1))

    def errors(self, years: ArrayLike, count: int, rng: np.random.Generator) -> Floats:
        """Draws by sex and year. Along each principal axis they are even normal quantiles, so few are needed."""
        spread = self.standard_deviation(years).ravel()
        sizes, axes = np.linalg.eigh(
            np.sum(list(self.doubt(years).values()), axis=0) / np.outer(spread, spread)
        )
        axes = axes * np.where(axes[-1] + 1e-3 * axes[0] < 0, -1, 1)
        quantiles = np.array([rng.permutation(ndtri((np.arange(count) + 0.5) / count)) for _ in sizes]).T
        # Chance correlations between the axes would widen or narrow the intervals.
        apart, signs = np.linalg.qr(quantiles[:, ::-1])
        scores = (apart * np.sign(np.diag(signs)) * math.sqrt(count))[:, ::-1]
        return np.asarray(((scores * np.sqrt(sizes.clip(0))) @ axes.T * spread).reshape(count, 2, -1))


def forecast(
    series: Series, year: float, half_life: float = DEFAULT_HALF_LIFE, wander: float = WANDER
) -> Forecast:
    """The level and pace in `year`, given the series: a Gaussian process, conditioned in closed form."""
    back, sexes = (year - series.years).clip(0), series.sexes
    wanted = np.array([0, int(sexes.max())])
    with_state = np.vstack(
        [
            _LEVEL_VARIANCE * np.equal.outer(wanted, sexes),
            -(_SD_OF_PACE**2) * _SEXES[np.ix_(wanted, sexes)] * back,
        ]
    )
    state = np.zeros((4, 4))
    state[:2, :2], state[2:, 2:] = (
        _LEVEL_VARIANCE * np.equal.outer(wanted, wanted),
        _SD_OF_PACE**2 * _SEXES[np.ix_(wanted, wanted)],
    )
    centres, deviations, prior, noise = _observations(series, back, wander)
    gain = np.linalg.solve(prior + noise, with_state.T).T
    mean = gain @ deviations
    pace = mean[2:] if len(np.unique(back)) > 1 else np.zeros(2)
    return Forecast(
        year, centres + mean[:2], pace, state - gain @ with_state.T, gain @ noise @ gain.T, half_life, wander
    )


def hindcast(series: Series, year: float, years: Floats) -> tuple[Floats, Floats]:
    """The level in some years up to `year`, by sex and year; and the covariance of those levels in that order."""
    back = (year - series.years).clip(0)
    centres, deviations, prior, noise = _observations(series, back, WANDER)
    asked = np.tile(year - years, 2), np.repeat([0, int(series.sexes.max())], len(years))
    between = _prior(asked, (back, series.sexes), WANDER)
    gain = np.linalg.solve(prior + noise, between.T).T
    return centres[:, None] + (gain @ deviations).reshape(2, -1), _prior(
        asked, asked, WANDER
    ) - gain @ between.T


def _prior(these: tuple[Floats, Integers], those: tuple[Floats, Integers], wander: float) -> Floats:
    """Between levels, each given by its years back and its sex. A past level is a line plus the pace's changes."""
    nearer, farther = np.minimum.outer(these[0], those[0]), np.maximum.outer(these[0], those[0])
    moved = _SD_OF_PACE**2 * np.outer(these[0], those[0]) + wander**2 * nearer**2 * (3 * farther - nearer) / 6
    return np.asarray(
        _LEVEL_VARIANCE * np.equal.outer(these[1], those[1]) + _SEXES[np.ix_(these[1], those[1])] * moved
    )


def _observations(series: Series, back: Floats, wander: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Each sex's mean, the deviations from it, their prior covariance, and that of their errors."""
    sexes = series.sexes
    prior = _prior((back, sexes), (back, sexes), wander)
    centres = np.array([series.probits[sexes == sex].mean() for sex in (0, sexes.max())])
    deviations = series.probits - centres[sexes]
    if series.sampling is not None:
        noise = series.sampling + _SD_BETWEEN_SURVEYS**2 * _SEXES[np.ix_(sexes, sexes)] * np.equal.outer(
            back, back
        )
    else:
        tried = [sd**2 * np.eye(len(back)) for sd in _POSSIBLE_NOISE]
        noise = min(tried, key=lambda each: _deviance(deviations, prior + each))
    return centres, deviations, prior, noise


def _deviance(values: Floats, covariance: Floats) -> float:
    return float(values @ np.linalg.solve(covariance, values) + np.linalg.slogdet(covariance)[1])
