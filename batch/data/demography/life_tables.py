"""From death rates, chances of death or survivors by age to the share alive at each age."""

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.data.reading.publishers import BOTH, FEMALE, MALE
from kinweight.batch.data.statistics.age_groups import whole_age_groups
from kinweight.batch.data.statistics.long_form import Statistics

MEASURES = ("mx", "qx", "lx")
YEARS_OF_LIFE = AGES[-1] + YEARS_PER_STEP
_OLDEST_NEEDED = 80
# Up to the age of 100. Famine and war have given life expectancies near ten.
_SHORTEST_LIFE, _LONGEST_LIFE = 5, 99
_MOST = {"mx": 3, "qx": 1, "lx": 1e15}
# How many years of age the hazard's rise is fitted to, for a table that ends early.
_FITTED_YEARS = 15
_STEEPEST_RISE = 0.15
# Populations differ little in it.
_HAZARD_AT_100 = 0.5


def survivors_by_sex(figures: Statistics, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The shares of women and of men alive at each exact age from 0 to 100, from one period's rows."""
    # Actuaries' tables have a column M(x) that is no death rate, so a measure must also look like one.
    at_hand = [measure for measure in MEASURES if rows.loc[rows["measure"] == measure, "value"].notna().any()]
    young = rows[rows["age"] < _OLDEST_NEEDED].groupby("measure")["value"].max()
    kind = next((m for m in at_hand if young.get(m, 0) <= _MOST[m]), (at_hand or list(rows["measure"]))[0])
    rows = rows[rows["measure"] == kind]
    sexes = rows["sex"].fillna(BOTH)
    fallback = BOTH if (sexes == BOTH).any() else sexes.iloc[0]
    if not {FEMALE, MALE} <= set(sexes):
        of = {FEMALE: " is of women, and", MALE: " is of men, and"}.get(fallback, "")
        figures.assume(
            f"this one life table{of} serves for both sexes. For one of each, give --life-table twice, "
            'or life_table = ["female.csv", "male.csv"] in a scenario.'
        )
    women, men = (
        _survivors(figures, rows[sexes == (sex if (sexes == sex).any() else fallback)], kind)
        for sex in (FEMALE, MALE)
    )
    return women, men


def _survivors(figures: Statistics, rows: pd.DataFrame, kind: str) -> Floats:
    """Within a group, the hazard rises at the pace of the groups around it."""
    rows = whole_age_groups(figures, rows, 0, _OLDEST_NEEDED)
    rows = rows[rows["age"] <= YEARS_OF_LIFE + 1]
    # Among the very old a rate is often empty or wild. The table is taken to end there.
    ended = (rows["age"] >= _OLDEST_NEEDED) & ~rows["value"].between(1e-12, _MOST[kind])
    rows = rows[ended.cumsum().shift(fill_value=0) == 0]
    if (largest := rows["value"].iloc[:-1].max()) > _MOST[kind]:
        raise figures.error(
            f"{kind} is {largest:g}. Give it per person, not per thousand: --scale {kind}=0.001, or "
            f"scale = {{ {kind} = 0.001 }} in a scenario.",
            rows.iloc[rows["value"].iloc[:-1].argmax()],
        )
    figures.check(rows.iloc[:-1])
    ages, values = rows["age"].to_numpy(), rows["value"].to_numpy()
    if kind == "lx":
        values = np.append(np.clip(1 - np.nan_to_num(values[1:]) / np.maximum(values[:-1], 1e-300), 0, 1), 1)
    widths, values = np.diff(ages), values[:-1]
    rates = values if kind == "mx" else -np.log1p(-np.minimum(values, 1 - 1e-12)) / widths
    rise = np.clip(np.gradient(np.log(np.maximum(rates, 1e-12)), ages[:-1]), 0, _STEEPEST_RISE)
    if kind == "mx":
        # Greville's estimate of the years lived in the group by those who die in it.
        lived = np.maximum(widths / 2 - widths**2 / 12 * (values - rise), 0)
        values = widths * values / (1 + (widths - lived) * values)
    hazards: list[float] = []
    for width, chance, pace in zip(widths, values, rise, strict=True):
        shape = np.exp(pace * np.arange(width))
        hazards += list(-np.log1p(-min(chance, 1 - 1e-12)) * shape / shape.sum())
    if len(hazards) < YEARS_OF_LIFE:
        if len(hazards) < AGES[-1]:
            figures.assume(f"the life table ends at {len(hazards)}. Older ages are extrapolated.")
        hazards += list(_continued(np.array(hazards)))
    survivors = np.exp(-np.cumsum([0, *hazards[:YEARS_OF_LIFE]]))
    if not _SHORTEST_LIFE < (years := survivors[1:].sum()) < _LONGEST_LIFE:
        raise figures.error(
            f"read as {kind}, it gives a life expectancy of about {years:.0f} years. It may be another measure "
            f"(--column), or in another unit (--scale {kind}=FACTOR).",
            rows.iloc[0],
        )
    return np.asarray(survivors)


def _continued(hazards: Floats) -> Floats:
    """Gompertz's law. Its pace is midway between that of the last years and the one that ends at the usual hazard.

    Two rows alone would carry their noise to every later age, and the table's own pace fades or quickens in old age.
    """
    ages, logs = np.arange(len(hazards)), np.log(np.maximum(hazards, 1e-4))
    level, middle = logs[-YEARS_PER_STEP:].mean(), ages[-YEARS_PER_STEP:].mean()
    own = np.polyfit(ages[-_FITTED_YEARS:], logs[-_FITTED_YEARS:], 1)[0]
    usual = (np.log(_HAZARD_AT_100) - level) / (YEARS_OF_LIFE - middle)
    rise = np.clip((own + usual) / 2, 0, _STEEPEST_RISE)
    return np.asarray(np.exp(level + rise * (np.arange(len(hazards), YEARS_OF_LIFE) - middle)))


def years_lived(survivors: Floats) -> Floats:
    """L: the years lived in each five-year group, by each person born."""
    lived = (survivors[:-1] + survivors[1:]) / 2
    # Most infants who die do so in their first weeks.
    lived[0] = 0.25 * survivors[0] + 0.75 * survivors[1]
    return np.asarray(lived.reshape(-1, YEARS_PER_STEP).sum(axis=1))
