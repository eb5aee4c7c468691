"""The people of one run, and all that has been recorded of them."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from kinweight.agents.ages import ADULT_AGE, age_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.columns import NOBODY
from kinweight.agents.crowd import Crowd, crowds
from kinweight.agents.person import Person, remove_people
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.census import not_taken, take_census
from kinweight.model.life_course.records.diseases import adults_and_ill, count_ill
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
    """From `adults_and_ill`, if the run has any."""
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

    def bmi_of(self, people: Crowd) -> Floats:
        if not self.bmis:
            return people.bmi()
        return np.asarray(people.joined([self.bmis[cohort.birth_step] for cohort in people.cohorts]))

    def values_of(self, ids: Integers, column: Callable[[Crowd], Floats | Integers]) -> Floats:
        """A column's values for these people. Zero for nobody, such as an immigrant's parent."""
        values, known = np.zeros(len(ids)), ids[ids != NOBODY]
        first, last = known.min(initial=self.next_id), known.max(initial=0)
        for crowd in crowds(
            each for each in self.cohorts if first < each.first_id + len(each) and each.first_id <= last
        ):
            rows = ids - crowd.cohorts[0].first_id
            if len(theirs := ((rows >= 0) & (rows < crowd.starts[-1])).nonzero()[0]):
                values[theirs] = column(crowd.only(rows.take(theirs)))
        return values

    def flow(self, name: str) -> Floats:
        """One of the step's flows, by age group, sex and class."""
        return self.flows[..., tally.FIELDS.index(name)]

    def count(self, flow: str, people: Crowd, steps_older: int = 0, sign: int = 1) -> None:
        """Add people to one of the step's flows."""
        self.flow(flow)[:] += sign * tally.by_counted_age(people.sums(), steps_older)

    def remove(self, crowd: Crowd, rows: Integers) -> None:
        # Stored first, since a subclass's `remove` may take others along by way of their cohorts.
        alive = crowd.alive
        crowd.store("alive")
        for cohort, own in crowd.rows_by_cohort(rows) if any(each.people for each in crowd.cohorts) else ():
            remove_people(cohort, own.tolist())
        alive[rows] = False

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
        ill: list[Floats] = []
        self.bmis = {}
        for crowd in crowds(self.cohorts) if wanted and (names or self.expected) else ():
            if self.expected:
                living, bmi = crowd.living(), np.ones(crowd.starts[-1])
                bmi[living.rows] = living.bmi()
                self.expected.note_luck(living, parameters)
            else:
                bmi = crowd.bmi()
                ill += [count_ill(crowd, bmi)] if crowd.cohorts[0].age >= ADULT_AGE else []
            self.bmis |= zip((cohort.birth_step for cohort in crowd.cohorts), crowd.parts(bmi), strict=True)
        census = take_census(self.cohorts, counted, self.bmi_of) if wanted else not_taken(counted)
        if self.expected:
            accounts = self.expected.close_accounts(len(names)) if names else None
            return Count(census, counted, self.expected.close_step(counted), accounts=accounts)
        return Count(census, counted, diseases=adults_and_ill(counted, np.sum(ill, axis=0)) if ill else None)

    def record(self, step: int, parameters: LifeCourseParameters, counted: bool) -> None:
        self.counts.append(self.take_count(parameters, counted))
        if self.history is not None:
            self.history.append(record_living(self.cohorts, step, parameters.year_of(step)))
