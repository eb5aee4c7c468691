"""The people of one run, and all that has been recorded of them."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from kinweight.agents.ages import age_index, counted_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.person import Person, remove_people
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.census import not_taken, take_census
from kinweight.model.life_course.records.diseases import count_diseases
from kinweight.model.life_course.records.expected import Expected
from kinweight.model.life_course.records.history import Records, record_living


@dataclass(frozen=True)
class Count:
    """The statistics of one moment."""

    census: Floats
    tally: Floats
    expected: Floats | None = None
    """The tally in expected values, if the run keeps those."""
    diseases: Floats | None = None
    """From `count_diseases`, if the run has any."""
    accounts: Floats | None = None
    """Of the five years that led up to it, indexed like the tally. They need diseases and expected values."""

    @property
    def best_tally(self) -> Floats:
        return self.tally if self.expected is None else self.expected


@dataclass(eq=False)
class Society:
    """The model steps it. Snapshots and reporters only read it."""

    flows: Floats
    """The tally of the step that is under way."""
    cohorts: list[Cohort] = field(default_factory=list)
    """Oldest first. An empty age group still has its cohort."""
    counts: list[Count] = field(default_factory=list)
    """One for each step so far."""
    counts_just_before: dict[int, Count] = field(default_factory=dict)
    """Of the steps at which an intervention started or ended."""
    history: list[Records] | None = None
    """Everyone's life course, if that is kept."""
    friendships: Integers | None = None
    """Among those now aged 20-24, if friends are their peers."""
    expected: Expected | None = None
    bmis: dict[int, Floats] = field(default_factory=dict)
    """By step of birth, as the last count found them. The next step's diseases and deaths need them again."""

    @property
    def census(self) -> Floats:
        """The latest."""
        return self.counts[-1].census

    @property
    def household_shifts(self) -> list[int]:
        """The positions of the interventions that have changed anyone's CRS."""
        tables = [cohort.crs_changes for cohort in self.cohorts if cohort.crs_changes is not None]
        return sorted({position for table in tables for position, row in enumerate(table) if row.any()})

    @property
    def people(self) -> int:
        return sum(int(np.count_nonzero(cohort.alive)) for cohort in self.cohorts)

    @property
    def next_id(self) -> int:
        return self.cohorts[-1].first_id + len(self.cohorts[-1]) if self.cohorts else 1

    @property
    def history_rows(self) -> int:
        return sum(len(records["step"]) for records in self.history or ())

    def aged(self, age: int) -> Cohort:
        return self.cohorts[age_index(self.cohorts[0].age - age)]

    def person(self, person_id: int) -> Person | None:
        for cohort in self.cohorts:
            if 0 <= person_id - cohort.first_id < len(cohort.people):
                return cohort.people[person_id - cohort.first_id]
        return None

    def bmi_of(self, cohort: Cohort, rows: Integers) -> Floats:
        return self.bmis[cohort.birth_step].take(rows) if cohort.birth_step in self.bmis else cohort.bmi(rows)

    def values_of(self, ids: Integers, column: Callable[[Cohort], Floats | Integers]) -> Floats:
        """A column's values for these people. Zero for nobody, such as an immigrant's parent."""
        values = np.zeros(len(ids))
        for cohort in self.cohorts:
            rows = ids - cohort.first_id
            if (theirs := (rows >= 0) & (rows < len(cohort))).any():
                values[theirs] = column(cohort)[rows[theirs]]
        return values

    def count(self, flow: str, cohort: Cohort, rows: Integers, age: int | None = None, sign: int = 1) -> None:
        """Add people to one of the step's flows, at the cohort's age unless another is given."""
        if len(rows):
            counts = tally.by_sex_and_class(cohort, rows)
            self.flows[counted_index(cohort.age if age is None else age), ..., tally.FIELDS.index(flow)] += (
                sign * counts
            )

    def remove(self, cohort: Cohort, rows: Integers) -> None:
        if cohort.people and len(rows):
            remove_people(cohort, rows.tolist())
        cohort.alive[rows] = False

    def understudy(self) -> "Society":
        """A copy without agents, on which a step can be tried."""
        cohorts = [cohort.understudy() for cohort in self.cohorts]
        return replace(self, cohorts=cohorts, flows=self.flows.copy(), expected=copy(self.expected))

    def with_averages(self, shifts: dict[int, Floats | None]) -> "Society":
        """A view to be counted, in which the cohorts have these `averaged_shifts` by their step of birth."""
        cohorts = list(map(copy, self.cohorts))
        for cohort in cohorts:
            cohort.averaged_shifts = shifts.get(cohort.birth_step)
        return replace(self, cohorts=cohorts, flows=self.flows.copy(), expected=copy(self.expected))

    def take_count(self, parameters: LifeCourseParameters, wanted: bool = True) -> Count:
        """End the step that is under way."""
        counted, self.flows = self.flows, np.zeros_like(self.flows)
        names = parameters.disease_names
        if wanted and (names or self.expected):
            self.bmis = {cohort.birth_step: cohort.bmi() for cohort in self.cohorts}
        census = take_census(self.cohorts, counted, self.bmis) if wanted else not_taken(counted)
        if self.expected:
            accounts = self.expected.close_accounts(counted.shape[:-1], len(names)) if names else None
            expected = self.expected.close_step(self.cohorts, counted, parameters)
            return Count(census, counted, expected, accounts=accounts)
        return Count(
            census,
            counted,
            diseases=count_diseases(self.cohorts, self.bmis, len(names)) if names and wanted else None,
        )

    def record(self, step: int, parameters: LifeCourseParameters, counted: bool) -> None:
        self.counts.append(self.take_count(parameters, counted))
        if self.history is not None:
            self.history.append(record_living(self.cohorts, step, parameters.year_of(step)))
