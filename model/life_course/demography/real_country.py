"""A real country's demography: deaths and births at every age, and migration, period by period."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kinweight.agents.ages import MATING_AGE, MOTHERS_AGES, PROJECTED_AGES, YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.demography.country_rates import (
    MILLION,
    Projection,
    births_by_sex,
    expected_births,
)
from kinweight.model.life_course.demography.stylised import NO_ROWS, Demography
from kinweight.model.life_course.events.births.choice_of_parents import (
    DRAWS,
    can_have_children,
    categories_for_parents,
    choose_parents,
)
from kinweight.model.life_course.events.births.fertility import Family, newborns
from kinweight.model.life_course.events.births.founders import shared_out, without_parents
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import census, tally
from kinweight.model.life_course.social_classes import fertility_weights
from kinweight.model.life_course.society import Society
from kinweight.model.shared.streams import round_at_random, stream
from kinweight.model.shared.tables import interpolate

# Multiples of these fill the interval from 0 to 1 evenly, so shares come out nearly exact in any number of births.
_EVEN_STEPS = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1])


class Country(Demography):
    """A cohort's immigrants are known in advance. Their rows come first, and do not move if births change."""

    def __init__(self, parameters: LifeCourseParameters, seed: int, projection: Projection) -> None:
        super().__init__(parameters, seed)
        self.projection = projection
        self._at_start = projection.expected_people(parameters.start_year)
        self._rates: dict[tuple[str, int], Floats] = {}
        self._plans: dict[int, Integers] = {}

    @property
    def scale(self) -> float:
        return float(self._at_start.sum() * self.projection.people / MILLION / self.parameters.population)

    @property
    def paired_at_start(self) -> tuple[int, ...]:
        return PROJECTED_AGES[age_index(MATING_AGE) :]

    def founders(self) -> Iterator[tuple[int, dict[str, Any]]]:
        sizes = shared_out(self.parameters.population, self._at_start.ravel()).reshape(2, -1)
        for age in reversed(PROJECTED_AGES):
            birth_step, by_sex = -age_index(age), sizes[:, age_index(age)]
            rng = stream(self.seed, "founders", birth_step)
            sexes = rng.permutation(np.repeat([True, False], by_sex))
            yield (
                age,
                self._with_immigrants(
                    birth_step, without_parents(len(sexes), sexes, birth_step, self.parameters, rng)
                ),
            )

    def survival(self, step: int, rules: LifeCourseParameters) -> Floats:
        return np.vstack([self._by_sex("survival", step).T, [0, 0]])

    def reserved_rows(self, birth_step: int) -> int:
        return int(self._plan(birth_step).clip(0).sum())

    def migrants(self, cohort: Cohort) -> tuple[Integers, Integers]:
        plan, index = self._plan(cohort.birth_step).tolist(), age_index(cohort.age)
        first, last = (
            sum(count for row in plan[:end] for count in row if count > 0) for end in (index, index + 1)
        )
        if min(plan[index]) >= 0:
            return np.arange(first, last), NO_ROWS
        keys, leaving = stream(self.seed, "emigration", cohort.birth_step, cohort.age).random(len(cohort)), []
        for female, net in zip((True, False), plan[index], strict=True):
            rows = (cohort.alive & (cohort.female == female)).nonzero()[0] if net < 0 else NO_ROWS
            leaving.append(rows[np.argpartition(keys[rows], -net)[:-net]] if 0 < -net < len(rows) else rows)
        return np.arange(first, last), np.concatenate(leaving)

    def births(
        self, society: Society, step: int, rules: LifeCourseParameters, past_fertility: Any
    ) -> dict[str, Any]:
        year, rates = rules.year_of(step - 1), self._birth_rates(step, past_fertility)
        # The women who had an age at the start of the step have the next one now.
        ages = np.array([np.add(MOTHERS_AGES, YEARS_PER_STEP), MOTHERS_AGES]).ravel()
        cohorts = {age: society.aged(age) for age in sorted(set(ages.tolist()))}
        women_now = np.zeros(len(PROJECTED_AGES))
        for age, cohort in cohorts.items():
            women_now[age_index(age)] = np.count_nonzero(cohort.alive & cohort.female)
        expected = expected_births(tally.women(society.counts[-1].tally), women_now, rates).ravel()
        possible = {age: can_have_children(cohort) for age, cohort in cohorts.items()}
        expected *= [possible[age] for age in ages.tolist()]

        rng = stream(self.seed, "births", step)
        count = round_at_random(expected.sum(keepdims=True), rng).item()
        places = (rng.random(2) + np.arange(count)[:, None] * _EVEN_STEPS) % 1
        sources = expected.cumsum().searchsorted(places[:, 0] * expected.cumsum()[-1], side="right")
        sexes = places[:, 1] < 1 / (1 + self.projection.rate("boys_per_girl", year))
        draws, prevalence = rng.random((count, DRAWS)), census.adult_prevalence(society.census)
        families: list[Family] = []
        mothers_ages = ages[sources]
        children = [(mothers_ages == age).nonzero()[0] for age in cohorts]
        by_class = fertility_weights(rules, step, self.births_by_age(step))
        categories = categories_for_parents(list(cohorts.values()), rules)
        for cohort, born, weights, category in zip(
            cohorts.values(), children, by_class, categories, strict=True
        ):
            mothers, fathers = (
                choose_parents(cohort, category, draws[born], rules, weights, prevalence)
                if len(born)
                else (born, born)
            )
            families.append((cohort, mothers, fathers))
            # Those of the first half of the sources are counted at the age that their mothers had before.
            at_ages = age_index(cohort.age) - (sources[born] < len(MOTHERS_AGES))
            np.add.at(society.flow("births")[:, 0], (at_ages, cohort.level[mothers]), 1)
        order = np.argsort(np.concatenate(children))
        natives = newborns(
            families,
            rules,
            self.transitions(step, rules),
            lambda process: stream(self.seed, process, step),
            sexes,
            order,
        )
        return self._with_immigrants(step, natives)

    def expected_newborns(
        self, women_before: Floats, women_now: Floats, step: int, past_fertility: Any
    ) -> Floats:
        boys_per_girl = float(self.projection.rate("boys_per_girl", self.parameters.year_of(step - 1)))
        return births_by_sex(women_before, women_now, self._birth_rates(step, past_fertility), boys_per_girl)

    def births_by_age(self, step: int) -> dict[int, float]:
        rates = np.convolve(self._birth_rates(step, "replacement"), [0.5, 0.5])
        return dict(zip((*MOTHERS_AGES, MOTHERS_AGES[-1] + YEARS_PER_STEP), rates.tolist(), strict=True))

    def _birth_rates(self, step: int, fertility: Any) -> Floats:
        rates = self.projection.rate("birth_rates", self.parameters.year_of(step - 1))
        if fertility == "replacement" or not rates.any():
            return rates
        return np.asarray(
            rates * interpolate(fertility, self.parameters.year_of(step)) / (YEARS_PER_STEP * rates.sum())
        )

    def notices(self, last_year: int) -> list[str]:
        ended = f"The demographic tables end in {self.projection.until}; their last rates hold from then on."
        return [ended] * (last_year > self.projection.until)

    def _by_sex(self, name: str, step: int) -> Floats:
        key = name, min(self.parameters.year_of(step - 1), self.projection.until)
        if key not in self._rates:
            self._rates[key] = self.projection.by_sex(*key)
        return self._rates[key]

    def _plan(self, birth_step: int) -> Integers:
        """A cohort's net migrants at each age it reaches, by sex."""
        if birth_step not in self._plans:
            expected = np.zeros((len(PROJECTED_AGES), 2))
            for index in range(max(1 - birth_step, 0), len(PROJECTED_AGES)):
                expected[index] = self._by_sex("migrants", birth_step + index)[:, index]
            expected *= self.parameters.population / self._at_start.sum()
            rounded = np.floor(expected + stream(self.seed, "migration", birth_step).random(expected.shape))
            self._plans[birth_step] = rounded.astype(np.int64)
            self._plans.pop(birth_step - len(PROJECTED_AGES) - 1, None)
        return self._plans[birth_step]

    def _with_immigrants(self, birth_step: int, natives: dict[str, Any]) -> dict[str, Any]:
        arrivals = self._plan(birth_step).clip(0)
        sexes: Flags = np.repeat(np.tile([True, False], len(arrivals)), arrivals.ravel())
        others = without_parents(
            len(sexes), sexes, birth_step, self.parameters, stream(self.seed, "immigrants", birth_step)
        )
        return {name: np.concatenate([others[name], column]) for name, column in natives.items()}
