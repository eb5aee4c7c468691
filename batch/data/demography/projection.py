"""From a country's tables to its projection: survival, birth rates, and migration as what is left over."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import MOTHERS_AGES, PROJECTED_AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.data.demography import life_tables
from kinweight.batch.data.demography.sources import (
    MEASURES,
    birth_rates,
    of_year,
    people_by_age,
    total_fertility,
    years_of,
)
from kinweight.batch.data.demography.units import people_in_a_unit
from kinweight.batch.data.reading import countries
from kinweight.batch.data.statistics.long_form import Statistics
from kinweight.model.life_course.demography.country_rates import MILLION, Period, Projection, births_by_sex
from kinweight.model.shared.errors import InputError, within

# For a table of total fertility alone: the share of births at 15-19 to 45-49, about the world's around 2020.
_USUAL_AGE_PATTERN = np.array([0.09, 0.25, 0.28, 0.22, 0.12, 0.035, 0.005])
_USUAL_BOYS_PER_GIRL = 1.05
# By about this much, the death rate of all centenarians exceeds that at 99.
_RISE_PAST_100 = 0.11
# A step runs from the middle of one year to the middle of another.
_MIDYEAR = 0.5
_RECENT_YEAR = 2020


def make_projection(tables: dict[str, Statistics], country: str, start_year: int) -> Projection:
    for kind in MEASURES:
        if kind not in tables:
            raise InputError(f"a projection needs all three tables, and there is none for {kind}.")
    if start_year % YEARS_PER_STEP:
        raise InputError(
            f"start_year cannot be {start_year}. A projection starts in a year divisible by five."
        )
    population = tables["age_structure"]
    counted = years_of(population)
    _check_unbroken(population, counted, counted + max(np.diff(counted).min(initial=YEARS_PER_STEP), 1))
    if start_year not in counted:
        held = (
            f"It covers {counted[0]:.0f} to {counted[-1]:.0f}."
            if counted[-1]
            else "It has no column of years."
        )
        raise population.error(f"it has no population for start_year {start_year}. {held}")
    mortality = _Series(tables["life_table"], _cumulative_hazards)
    fertility, sex_ratio = _fertility(tables["fertility"]), _sex_ratio(tables["fertility"])
    last = min(mortality.last_period, fertility.last_period)
    # Tables that end at the start still give the rates that then hold.
    first = min(start_year, last) if min(start_year, last) in counted else start_year
    people = {
        year: _people(population, year)
        for year in range(first, last + 2 * YEARS_PER_STEP, YEARS_PER_STEP)
        if year in counted
    }
    people.setdefault(first, _people(population, first))
    per_million = MILLION / people[first].sum()
    periods, migrants = {}, np.zeros_like(people[first])
    for year in range(first, max(last, first) + 1, YEARS_PER_STEP):
        survival, rates = (
            _survival_ratios(mortality.of_period(year)).round(6),
            fertility.of_period(year).round(5),
        )
        boys = _USUAL_BOYS_PER_GIRL if sex_ratio is None else round(float(sex_ratio.of_period(year)), 4)
        if (later := people.get(year + YEARS_PER_STEP)) is not None:
            survivors = np.roll(people[year], 1, axis=1)
            survivors[:, 0] = births_by_sex(people[year][0], later[0], rates, boys)
            migrants = (later - survivors * survival) * per_million
        elif year == max(people):
            rule = "there is no migration" if year == first else "the last period's migrants repeat"
            population.assume(f"it ends in {year}, so from then on {rule}.")
        fields = {"birth_rates": rates.tolist(), "boys_per_girl": boys}
        with within(f"{year}-{year + YEARS_PER_STEP}"):
            periods[year] = Period.checked(
                fields | _by_sex("survival", survival) | _by_sex("migrants", migrants.round(2))
            )
    # Countries that are large today were small in 1950, so the unit is judged by a recent year.
    recent = _people(population, counted[np.abs(counted - _RECENT_YEAR).argmin()])
    size = float(people[first].sum()) * people_in_a_unit(population, float(recent.sum()), country)
    about = {"country": countries.everyday_name(country), "year": first, "people": size}
    return Projection.checked(
        about | _by_sex("founders", (people[first] * per_million).round(2)) | {"periods": periods}
    )


class _Series:
    """Statistics by year or by period, averaged over each step."""

    def __init__(self, figures: Statistics, read: Callable[[Statistics, float], Any]) -> None:
        self._figures, self._read, self._years = figures, read, years_of(figures)
        self._known: dict[float, Floats] = {}
        ends = (
            figures.frame.groupby(figures.frame["year"].fillna(0))["end"]
            .max()
            .reindex(self._years)
            .to_numpy()
        )
        spacing = np.diff(self._years).min(initial=YEARS_PER_STEP)
        # 1950-1955 and 1950-1954 are both five years from the middle of 1950, and 1950 is that calendar year.
        self._starts = self._years + np.where(np.isnan(ends) & (spacing == 1), 0, _MIDYEAR)
        self._ends = self._starts + spacing
        _check_unbroken(figures, self._years, self._years + spacing)

    @property
    def last_period(self) -> int:
        """The first year of the last step that the table covers; for a table without years, any."""
        return int(self._ends[-1] // YEARS_PER_STEP - 1) * YEARS_PER_STEP if self._years[-1] else 2095

    def of_period(self, year: int) -> Floats:
        start = year + _MIDYEAR
        overlaps = (np.minimum(self._ends, start + YEARS_PER_STEP) - np.maximum(self._starts, start)).clip(0)
        if not overlaps.any():
            if start < self._starts[0]:
                raise self._figures.error(f"it begins in {self._years[0]:.0f}, after the period from {year}.")
            overlaps[-1] = 1
            if not self._known and not self._years[-1]:
                self._figures.assume("it has no years, so its rates hold throughout.")
        years = self._years[overlaps > 0].tolist()
        self._known |= {
            each: np.asarray(self._read(self._figures, each)) for each in years if each not in self._known
        }
        return np.asarray(
            np.average([self._known[each] for each in years], axis=0, weights=overlaps[overlaps > 0])
        )


def _check_unbroken(figures: Statistics, starts: Floats, ends: Floats) -> None:
    for end, start in zip(ends[:-1], starts[1:], strict=True):
        if start > end:
            raise figures.error(
                f"it has a gap in its years: {end:.0f} is missing, and it goes on in {start:.0f}."
            )


def _people(figures: Statistics, year: int) -> Floats:
    people = people_by_age(figures, year, len(PROJECTED_AGES))
    if len(people) == 1:
        figures.assume("it is not by sex, so half of every age group is female.")
    if not people.any():
        raise figures.error(f"it counts nobody in {year}.")
    return people if len(people) == 2 else np.vstack([people / 2] * 2)


def _cumulative_hazards(figures: Statistics, year: float) -> Floats:
    return np.asarray(
        -np.log(np.maximum(life_tables.survivors_by_sex(figures, of_year(figures, year)), 1e-300))
    )


def _survival_ratios(hazards: Floats) -> Floats:
    """L(0) / 5 for the newborn, and then L(x + 5) / L(x). The last is for everyone from 100."""
    ratios = []
    for of_sex in hazards:
        survivors = np.exp(-of_sex)
        past_100 = survivors[-1] / (of_sex[-1] - of_sex[-2] + _RISE_PAST_100)
        lived = np.array([YEARS_PER_STEP, *life_tables.years_lived(survivors), past_100])
        ratios.append(np.minimum(lived[1:] / np.maximum(lived[:-1], 1e-300), 1))
    return np.array(ratios)


def _fertility(figures: Statistics) -> _Series:
    def by_age(figures: Statistics, year: float) -> Floats:
        groups = birth_rates(figures, of_year(figures, year))
        rates = np.zeros(len(MOTHERS_AGES))
        for age, width, rate in groups[["age", "width", "value"]].to_numpy():
            # The few births to younger and older mothers join the nearest group.
            ages = np.arange(age, age + width).clip(MOTHERS_AGES[0], MOTHERS_AGES[-1])
            np.add.at(rates, ((ages - MOTHERS_AGES[0]) // YEARS_PER_STEP).astype(int), rate / YEARS_PER_STEP)
        return rates

    if len((rates := figures.only(["asfr"])).frame):
        return _Series(rates, by_age)
    totals = Statistics(total_fertility(figures), figures.tables)
    totals.assume("it is not by age, so births fall at the mothers' ages that are usual worldwide.")
    return _Series(
        totals, lambda each, year: of_year(each, year)["value"].iloc[0] * _USUAL_AGE_PATTERN / YEARS_PER_STEP
    )


def _sex_ratio(figures: Statistics) -> _Series | None:
    ratios = figures.only(["srb"])
    if ratios.frame["value"].isna().all():
        figures.assume(
            f"it has no sex ratio at birth, so {_USUAL_BOYS_PER_GIRL} boys are born for each girl."
        )
        return None
    return _Series(ratios, lambda each, year: _per_girl(of_year(each, year)["value"]))


def _per_girl(ratios: "pd.Series[float]") -> float:
    return float(ratios.mean() / (100 if ratios.mean() > 10 else 1))


def _by_sex(name: str, values: Floats) -> dict[str, Any]:
    return {f"{name}_female": values[0].tolist(), f"{name}_male": values[1].tolist()}
