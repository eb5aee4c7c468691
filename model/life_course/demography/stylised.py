"""Who is there at the start, and who dies, migrates and is born: by the manuscript's rules, or a real country's."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kinweight.agents.ages import (
    AGES,
    FIRST_MORTAL_AGE,
    PARENT_AGES,
    PROJECTED_AGES,
    YEARS_PER_STEP,
    age_index,
)
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.events.births.fertility import newborns, parents_of_births
from kinweight.model.life_course.events.births.founders import stylised_founders
from kinweight.model.life_course.events.births.mobility import transitions
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import census
from kinweight.model.life_course.social_classes import fertility_weights
from kinweight.model.life_course.society import Society
from kinweight.model.shared.remembering import once_for_each
from kinweight.model.shared.streams import stream

NO_ROWS: Integers = np.empty(0, np.int64)


@dataclass
class Demography:
    """The manuscript's: a closed population in which couples of 25-34 have all the children."""

    parameters: LifeCourseParameters
    seed: int
    _transitions: dict[int | None, tuple[object, Floats]] = field(default_factory=dict)

    @property
    def scale(self) -> float:
        """Real people for each simulated one."""
        return 1.0

    @property
    def paired_at_start(self) -> tuple[int, ...]:
        return PARENT_AGES

    def founders(self) -> Iterator[tuple[int, dict[str, Any]]]:
        return stylised_founders(self.parameters, self.seed)

    def survival(self, step: int, rules: LifeCourseParameters) -> Floats:
        """The chance of living to the end of a step, by the projected age reached then and by sex.

        So the first row is the newborns', and the last, which nobody reaches, is that of the oldest.
        """
        return _stylised_survival(rules)

    def reserved_rows(self, birth_step: int) -> int:
        """How many of a cohort's first rows wait for immigrants."""
        return 0

    def migrants(self, cohort: Cohort) -> tuple[Integers, Integers]:
        """The rows that arrive and that leave on reaching the cohort's present age."""
        return NO_ROWS, NO_ROWS

    def births(
        self, society: Society, step: int, rules: LifeCourseParameters, past_fertility: Any
    ) -> dict[str, Any]:
        """The columns of the new cohort. `past_fertility` is the `total_fertility` of the five years to this step."""
        families, prevalence = [], census.adult_prevalence(society.census)
        by_class = fertility_weights(rules, step, self.births_by_age(step))
        for cohort, weights in zip(map(society.aged, PARENT_AGES), by_class, strict=True):
            rng = stream(self.seed, "births", cohort.birth_step, cohort.age)
            families.append(
                (cohort, *parents_of_births(cohort, rules, rules.year_of(step), weights, prevalence, rng))
            )
            society.count("births", Crowd([cohort]).only(families[-1][1]))
        return newborns(
            families, rules, self.transitions(step, rules), lambda process: stream(self.seed, process, step)
        )

    def births_by_age(self, step: int) -> dict[int, float]:
        """The relative number of births to each woman, by the age that she has at this step."""
        return dict.fromkeys(PARENT_AGES, 1.0)

    def transitions(self, step: int, rules: LifeCourseParameters) -> Floats | None:
        """Between real classes, for those born in this step."""
        if not rules.has_real_classes:
            return None
        # Without tables by year of birth, a stylised population has the same ones at every step.
        tables = [
            each for r in (rules, self._class_reference) for each in (r.class_shares, r.class_fertility)
        ]
        steady = rules.projection == "none" and not any(isinstance(table, dict) for table in tables)
        when, key = None if steady else step, (rules.class_shares, rules.upper_share, rules.mobility)
        if when not in self._transitions or self._transitions[when][0] != key:
            self._transitions[when] = (
                key,
                transitions(rules, self._class_reference, step, self.births_by_age(step)),
            )
        return self._transitions[when][1]

    @cached_property
    def _class_reference(self) -> LifeCourseParameters:
        return self.parameters.under(self.parameters.class_reference)

    def expected_newborns(
        self, women_before: Floats, women_now: Floats, step: int, past_fertility: Any
    ) -> Floats | None:
        """The girls and boys that these women would have without chance, if that is known."""
        return None

    def notices(self, last_year: int) -> list[str]:
        return []


@once_for_each
def _stylised_survival(rules: LifeCourseParameters) -> Floats:
    table = np.zeros((len(PROJECTED_AGES) + 1, 2))
    table[: len(AGES)] = 1
    for age in range(FIRST_MORTAL_AGE, AGES[-1], YEARS_PER_STEP):
        table[age_index(age) + 1] = rules.survival_women[age], rules.survival_men[age]
    return table
