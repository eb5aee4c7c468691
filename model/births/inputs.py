"""The births model's data, and a synthetic set whose true effects are known."""

import functools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.shared.streams import stream

FERTILE_AGES = (12, 49)
BOY_SHARE = 0.5122

_AGES = np.arange(15, 45)
_MOTHERS, _FATHERS, _PARENT_SD = 25.0, 26.0, 4.0
_CHILD_MEAN, _PER_PARENT, _CHILD_NOISE = 25.0, 0.35, 4.0
_WOMEN_FOR_TRUTH = 200_000


@dataclass(frozen=True, eq=False)
class BirthData:
    """Clean tables. `kinweight.batch.load_birth_data` makes them from files."""

    panel: pd.DataFrame
    """id, age, bmi, births, children_before, born_last_year; and education, income and ethnicity if known."""
    families: pd.DataFrame
    """mother_bmi, father_bmi, child_bmi; and child_sex (1 for a girl), ages, ethnicity and family if known."""
    men: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    truth: dict[tuple[str, str], float] = field(default_factory=dict)
    """For a synthetic cohort: the true effect, by comparison and measure."""
    with_gaps: "BirthData | None" = None
    """Where values are missing: the same tables with those rows kept, and the panel at every age, to impute."""

    def resampled(self, rng: np.random.Generator) -> "BirthData":
        """Women, families and men drawn with replacement, each with all their rows."""
        men = None if self.men is None else _resampled(self.men, None, rng)
        return BirthData(_resampled(self.panel, "id", rng), _resampled(self.families, "family", rng), men)


def _resampled(table: pd.DataFrame, unit: str | None, rng: np.random.Generator) -> pd.DataFrame:
    if unit is None or unit not in table:
        return table.iloc[rng.integers(len(table), size=len(table))]
    rows = list(table.groupby(unit).indices.values())
    drawn = [rows[k] for k in rng.integers(len(rows), size=len(rows))]
    return table.iloc[np.concatenate(drawn)].assign(
        **{unit: np.repeat(np.arange(len(drawn)), list(map(len, drawn)))}
    )


@functools.lru_cache(maxsize=2)
def synthetic_data(women: int, families: int, slope: float, correlation: float, seed: int) -> BirthData:
    """BMI is normal and lifelong; the log birth rate is linear in it; a child's is linear in the parents'."""
    traits, births = _histories(women, slope, stream(seed, "synthetic women"))
    panel = traits.loc[traits.index.repeat(len(_AGES))].rename_axis("id").reset_index()
    panel = panel.assign(
        age=np.tile(_AGES, women),
        births=births.ravel(),
        children_before=(births.cumsum(axis=1) - births).ravel(),
        born_last_year=np.pad(births, ((0, 0), (1, 0)))[:, :-1].ravel(),
    )
    rng = stream(seed, "synthetic families")
    hers, other, own = rng.standard_normal((3, families))
    his = correlation * hers + np.sqrt(1 - correlation**2) * other
    trios = {
        "mother_bmi": _MOTHERS + _PARENT_SD * hers,
        "father_bmi": _FATHERS + _PARENT_SD * his,
        "child_bmi": _CHILD_MEAN + _PER_PARENT * _PARENT_SD * (hers + his) + _CHILD_NOISE * own,
    }
    note = (
        "The data are synthetic: no panel and families were given. The true effects are beside the estimates."
    )
    return BirthData(panel, pd.DataFrame(trios), None, [note], _true_effects(slope, correlation))


def _histories(women: int, slope: float, rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
    bmi = rng.normal(_MOTHERS, _PARENT_SD, women)
    schooling, income = rng.choice([12, 16], women), rng.choice([15_000, 50_000, 100_000], women)
    births, so_far, last_year = np.zeros((women, len(_AGES))), np.zeros(women), np.zeros(women)
    peak = 25 + 3 * (income > 75_000)
    for year, age in enumerate(_AGES):
        log_rate = -1.6 - ((age - peak) / 8) ** 2 + slope * (bmi - _MOTHERS) - 0.2 * (schooling > 12)
        births[:, year] = last_year[:] = rng.poisson(np.exp(log_rate - 0.1 * so_far - 0.7 * last_year))
        so_far += last_year
    return pd.DataFrame({"bmi": bmi, "education": schooling, "income": income}), births


def _true_effects(slope: float, correlation: float) -> dict[tuple[str, str], float]:
    """From the mothers' BMI weighted by births, in a cohort large enough for its error not to matter."""
    shift, variance = 0.0, _PARENT_SD**2
    if slope:
        traits, births = _histories(_WOMEN_FOR_TRUTH, slope, stream(0, "truth"))
        shift = float(np.average(traits["bmi"], weights=births.sum(axis=1)) - traits["bmi"].mean())
    # An exponential tilt moves a normal distribution and leaves its variance as it was.
    by_fertility, by_mating = (
        _PER_PARENT * (1 + correlation) * shift,
        2 * _PER_PARENT**2 * correlation * variance,
    )
    effects = {
        "fertility": (by_fertility, 0.0),
        "mating": (0.0, by_mating),
        "both": (by_fertility, by_mating),
    }
    return {
        (kind, measure): value
        for kind, pair in effects.items()
        for measure, value in zip(("mean", "variance"), pair, strict=True)
    }
