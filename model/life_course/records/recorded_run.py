"""The questions that a run answers from its records."""

from __future__ import annotations

from collections.abc import Iterable

import networkx as nx
import numpy as np
import pandas as pd

from kinweight.agents.ages import PEER_AGE
from kinweight.agents.arrays import Floats
from kinweight.agents.person import Person
from kinweight.model.life_course.events.peers.friends import friendship_graph
from kinweight.model.life_course.parameters.notices import notices_of
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.rates import Rates
from kinweight.model.life_course.records import census, history
from kinweight.model.life_course.records.diseases import health_table
from kinweight.model.life_course.records.family import family_graph
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.life_course.records.totals import (
    USUAL_SELECTIONS,
    Tallies,
    announced,
    by_class_table,
    totals_table,
)
from kinweight.model.life_course.society import Count, Society
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.simulation import Simulation


class RecordedRun(Simulation[LifeCourseParameters]):
    """The part of `LifeCourseModel` that only reads."""

    society: Society
    _rates: Rates

    @property
    def year(self) -> int:
        return self.parameters.year_of(self.current_step)

    @property
    def people(self) -> int:
        """How many are alive."""
        return self.society.people

    @property
    def notices(self) -> list[str]:
        empty = [step for step, count in enumerate(self.society.counts) if not count.census.any()]
        notices = super().notices + notices_of(self.parameters) + self._rates.demography.notices(self.year)
        if empty:
            notices.append(
                f"The population died out by {self.parameters.year_of(empty[0])}; later statistics are empty."
            )
        return notices

    def results(self) -> pd.DataFrame:
        """A row for each step so far, age group and group (all, lower, upper)."""
        return self._results(self.society.counts)

    def results_just_before(self) -> pd.DataFrame:
        return self._results(
            [self.society.counts_just_before.get(*each) for each in enumerate(self.society.counts)]
        )

    def _results(self, counts: list[Count]) -> pd.DataFrame:
        return census.results_table(
            [count.census for count in counts], list(self.parameters.step_years[: len(counts)])
        )

    def tallies(self) -> Tallies:
        """The counts behind `by_sex`, `totals` and `prevalence`."""
        return Tallies(
            self.parameters.start_year,
            np.stack([count.best_tally for count in self.society.counts]),
            self._rates.demography.scale,
            self.parameters.social_classes,
            {step: count.best_tally for step, count in self.society.counts_just_before.items()},
            diseases=_stacked([count.diseases for count in self.society.counts]),
            accounts=_stacked([count.accounts for count in self.society.counts]),
        )

    def diseases(self) -> pd.DataFrame:
        """The share with each disease, by year, ages, sex and category of BMI."""
        return health_table([self.tallies()], self.parameters.disease_names)

    def by_sex(self) -> pd.DataFrame:
        """A row for each step, age group and sex, with the births, deaths and migrants that led to it."""
        return self.tallies().by_sex()

    def totals(self) -> pd.DataFrame:
        """Children and adults by year, sex and class, in real people if the run projects a country."""
        return totals_table(list(map(self.tallies().estimate, USUAL_SELECTIONS)))

    def by_class(self) -> pd.DataFrame:
        """The same for each class."""
        return by_class_table(self.tallies().estimate, self.parameters.social_classes)

    def prevalence(
        self, ages: Ages = "adults", sex: str = "all", year: int | None = None, group: str = "all"
    ) -> pd.DataFrame:
        """Obesity in any range of ages, such as "20-64", at every step or in any one year."""
        return self.tallies().estimate(
            announced(Selection(ages, sex, year, group), self.parameters.start_year)
        )

    def person(self, person_id: int) -> Person | None:
        """The living `Person` with this id, or None."""
        return self.society.person(person_id)

    def living(self) -> pd.DataFrame:
        """A row for each living person now, with the columns of `life_courses()`. It needs no agents."""
        return history.life_course_table(
            [history.record_living(self.society.cohorts, self.current_step, self.year)]
        )

    def life_courses(self, person_ids: Iterable[int] | None = None) -> pd.DataFrame:
        """A row for each step of each person's life, for everyone or for some."""
        return history.life_course_table(self.records(), person_ids)

    def pedigree(self) -> nx.DiGraph[int]:
        """Everyone who has lived, with an edge from mother and father to each child."""
        return history.pedigree_graph(history.pedigree_table(self.life_courses()))

    def family(self, person_id: int) -> nx.DiGraph[int]:
        """The part of the pedigree from one person's grandparents to their grandchildren."""
        return family_graph(self.records(), person_id)

    def friend_network(self) -> nx.Graph[int]:
        """The friendships of those now aged 20-24, with their values after blending."""
        if self.society.friendships is None:
            raise InputError('there is no network. It needs peers="friends" and at least one step.')
        return friendship_graph(self.society.aged(PEER_AGE), self.society.friendships)

    def records(self) -> list[history.Records]:
        """The columns of `life_courses()`, as arrays in the order of the steps."""
        if self.society.history is None:
            raise InputError("no history was kept. Create the model with record_history=True.")
        return self.society.history


def _stacked(steps: list[Floats | None]) -> Floats | None:
    known = [each for each in steps if each is not None]
    return np.stack(known) if len(known) == len(steps) else None
