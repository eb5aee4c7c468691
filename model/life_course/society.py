"""The people of one run, and all that has been recorded of them."""

from dataclasses import dataclass, field

import numpy as np

from kinweight.agents.ages import age_index, counted_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.person import Person
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.census import not_taken, take_census
from kinweight.model.life_course.records.history import Records, record_living


@dataclass(eq=False)
class Society:
    """The model steps it. Snapshots and reporters only read it."""

    cohorts: list[Cohort] = field(default_factory=list)
    """Oldest first. An empty age group still has its cohort."""
    censuses: list[Floats] = field(default_factory=list)
    """One for each step so far."""
    tallies: list[Floats] = field(default_factory=list)
    """The same, by sex, with what happened in each step."""
    flows: Floats = field(default_factory=tally.empty)
    """The tally of the step that is under way."""
    history: list[Records] | None = None
    """Everyone's life course, if that is kept."""
    friendships: Integers | None = None
    """Among those now aged 20-24, if friends are their peers."""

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

    def count(self, flow: str, cohort: Cohort, rows: Integers, age: int | None = None, sign: int = 1) -> None:
        """Add people to one of the step's flows, at the cohort's age unless another is given."""
        if len(rows):
            counts = np.bincount(tally.cells(cohort.female[rows], cohort.upper[rows]), minlength=4).reshape(
                2, 2
            )
            self.flows[counted_index(cohort.age if age is None else age), ..., tally.FIELDS.index(flow)] += (
                sign * counts
            )

    def record(self, step: int, year: int, counted: bool) -> None:
        self.censuses.append(take_census(self.cohorts, self.flows) if counted else not_taken(self.flows))
        self.tallies.append(self.flows)
        self.flows = tally.empty()
        if self.history is not None:
            self.history.append(record_living(self.cohorts, step, year))
