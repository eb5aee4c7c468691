"""The life-course model: overlapping generations in five-year steps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, Self

import mesa
import networkx as nx
import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, HEADLINE_AGE, PEER_AGE, YEARS_PER_STEP, age_label
from kinweight.agents.arrays import Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.mesa_versions import advance_clock
from kinweight.agents.person import Person, add_people
from kinweight.model.life_course.demography.real_country import Country
from kinweight.model.life_course.demography.stylised import Demography
from kinweight.model.life_course.events.births.new_cohort import found, give_birth
from kinweight.model.life_course.events.deaths.dying import die_and_age
from kinweight.model.life_course.events.deaths.mortality_by_bmi import GradedMortality
from kinweight.model.life_course.events.drift import drift
from kinweight.model.life_course.events.mating import form_couples
from kinweight.model.life_course.events.migration import migrate
from kinweight.model.life_course.events.peers.blending import meet_peers
from kinweight.model.life_course.events.peers.friends import FriendGenerator, friendship_graph
from kinweight.model.life_course.events.shifts import intervene
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.timing import felt_on_arrival, jumps_in, overriding
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.parameters.limits import (
    check_options,
    check_resumable,
    check_size,
    reason_to_stop,
)
from kinweight.model.life_course.parameters.notices import notices_of, too_few_founders
from kinweight.model.life_course.parameters.presets import LIFE_COURSE_PRESETS
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import census, history
from kinweight.model.life_course.records.expected import Expected
from kinweight.model.life_course.records.family import family_graph
from kinweight.model.life_course.records.reporters import agent_reporters_of, check_reported, model_reporters
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.life_course.records.totals import USUAL_SELECTIONS, Tallies, announced, totals_table
from kinweight.model.life_course.saving import snapshots, users_additions
from kinweight.model.life_course.society import Count, Society
from kinweight.model.shared.copying import copy_model
from kinweight.model.shared.errors import InputError, assume
from kinweight.model.shared.simulation import Layout, Simulation


def five_years_pass(society: Society, now: Moment) -> None:
    """The events of a step, in their order."""
    die_and_age(society, now)
    migrate(society, now)
    drift(society, now)
    meet_peers(society, now)
    intervene(society, now)
    form_couples(society, now)
    give_birth(society, now)


class LifeCourseModel(Simulation[LifeCourseParameters]):
    """BMI passed on by genes and households, and shaped by peers, mobility, mate choice and fertility.

    Args:
        rng: The seed. Without one a fresh seed is drawn; `run_seed` holds it either way.
        run_seed: The same, under a name that `mesa.batch_run` passes on in every version of Mesa.
        track_agents: Give each person a `Person` object. The results are the same without.
        person_class: A subclass of `Person`, whose `step()` is called once a step.
        record_history: Keep a row for each person and step, for `life_courses()` and `pedigree()`.
        agent_reporters: Passed to the `DataCollector`.
        friend_generator: Your own network at 20-24, from a table of people and a generator. It turns on
            `peers="friends"`.
        **kwargs: Any of `LifeCourseParameters`.
    """

    name = "life-course"
    parameter_class = LifeCourseParameters
    without_agents: ClassVar[Mapping[str, Any]] = {"track_agents": False}
    presets = LIFE_COURSE_PRESETS
    layout = Layout(
        time="year",
        keys=("step", "year", "age", "group"),
        headline=f"Obesity at ages {age_label(HEADLINE_AGE)}",
        focus={"age": HEADLINE_AGE, "group": "all"},
        rows_per_step=len(AGES) * len(census.GROUPS),
    )

    def __init__(
        self,
        *,
        rng: Any = None,
        run_seed: int | None = None,
        track_agents: bool = True,
        person_class: type[Person] = Person,
        record_history: bool = False,
        agent_reporters: Mapping[str, Any] | None = None,
        friend_generator: FriendGenerator | None = None,
        _snapshot: snapshots.Snapshot | None = None,
        _counted_from: int = 0,
        _expected: bool = False,
        **kwargs: Any,
    ) -> None:
        if friend_generator is not None:
            kwargs.setdefault("peers", "friends")
        super().__init__(rng=rng, run_seed=run_seed, **kwargs)
        check_options(track_agents, record_history, person_class, agent_reporters, friend_generator)
        check_size(self.parameters, track_agents, record_history)
        self.track_agents, self.record_history = track_agents, record_history
        self.person_class, self.friend_generator = person_class, friend_generator
        self.people_edited = self.restoring_people = False
        # A question about one year has no use for earlier statistics, which are half of a run's work.
        self._counted_from = 0 if self.parameters.rules_read_statistics else _counted_from
        self.society = Society(
            history=[] if record_history else None, expected=Expected() if _expected else None
        )
        reporters = {"year": "year"} if self._counted_from else model_reporters(self.society)
        self.datacollector = mesa.DataCollector(reporters, agent_reporters_of(agent_reporters))
        projection = self.parameters.projection
        self._demography = (
            Demography(self.parameters, self.run_seed)
            if projection == "none"
            else Country(self.parameters, self.run_seed, projection)
        )
        self._mortality = GradedMortality(self._demography.survival)
        for notice in too_few_founders(self.parameters):
            assume(notice)
        if _snapshot is not None:
            self._resume(_snapshot)
            return
        found(self.society, self._now())
        self._collect()

    def step(self) -> None:
        """Five years pass."""
        if not self._begin_step():
            return
        now, before = self._now(), None
        if self.current_step >= self._counted_from and jumps_in(self.year, self.parameters.interventions):
            rehearsal = self.society.understudy()
            five_years_pass(rehearsal, replace(now, just_before=True, give_agents=None))
            before = rehearsal.take_count(self.parameters)
        five_years_pass(self.society, now)
        if self.person_class.step is not Person.step:
            before = self._step_people(before)
        if before:
            self.society.counts_just_before[self.current_step] = before
        self._collect()

    @classmethod
    def clock(cls, parameters: LifeCourseParameters) -> range:
        return range(parameters.steps + 1)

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
        notices = super().notices + notices_of(self.parameters) + self._demography.notices(self.year)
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
            self._demography.scale,
            {step: count.best_tally for step, count in self.society.counts_just_before.items()},
        )

    def by_sex(self) -> pd.DataFrame:
        """A row for each step, age group and sex, with the births, deaths and migrants that led to it."""
        return self.tallies().by_sex()

    def totals(self) -> pd.DataFrame:
        """Children and adults by year, sex and class, in real people if the run projects a country."""
        return totals_table(list(map(self.tallies().estimate, USUAL_SELECTIONS)))

    def prevalence(
        self, ages: Ages = "adults", sex: str = "all", year: int | None = None, group: str = "all"
    ) -> pd.DataFrame:
        """Obesity in any range of ages, such as "20-64", at every step or in any one year."""
        return self.tallies().estimate(
            announced(Selection(ages, sex, year, group), self.parameters.start_year)
        )

    def count_removal(self, cohort: Cohort, row: int) -> None:
        """`Person.remove` calls this."""
        self.society.count("deaths", cohort, np.array([row]))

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

    def ending_now(self) -> dict[str, Any]:
        return {"steps": self.current_step}

    def change_parameters(self, **changes: Any) -> None:
        """Change rules from the next step on, add `interventions`, or change `steps` and `max_population`.

        A change is added to `parameters.interventions`, so the parameters still describe the whole run.
        """
        limits = {name: changes.pop(name) for name in ("steps", "max_population") if name in changes}
        added = self.parameters.replaced(interventions=changes.pop("interventions", ())).interventions
        if any(entry.from_year <= self.year for entry in added):
            raise InputError(
                f"interventions: a new one must start after {self.year}, which the run has reached."
            )
        interventions = self.parameters.interventions + added
        if changes:
            rules = self.parameters.checked_rules(changes)
            change = Intervention(from_year=self.year + YEARS_PER_STEP, parameters=rules)
            for part in felt_on_arrival(change, self.parameters.projection != "none"):
                interventions = overriding(interventions, part)
        parameters = self.parameters.replaced(**limits, interventions=interventions)
        if parameters.steps < self.current_step:
            raise InputError(f"steps cannot be {parameters.steps}: the run is at step {self.current_step}.")
        check_size(parameters, self.track_agents, self.record_history)
        self.parameters = parameters
        self._check_growth()
        self._update_running()

    def branch(self, **changes: Any) -> Self:
        """An independent copy that goes on from this step, with `change_parameters(**changes)` applied."""
        copy = copy_model(self)
        copy.change_parameters(**changes)
        return copy

    def snapshot(self) -> snapshots.Snapshot:
        """The whole state, as a checkpoint stores it."""
        return snapshots.take(
            self.society,
            seed=self.run_seed,
            step=self.current_step,
            parameters=self.parameters.plain(),
            scenario_fields=self.scenario_fields,
            people_edited=self.people_edited,
            person_class=None if self.person_class is Person else self.person_class.__name__,
            friend_generator=self.friend_generator is not None,
            numpy_state=self.rng.bit_generator.state,
            random_state=self.random.getstate(),
            **users_additions.of_model(self, _plain_model()),
        )

    @classmethod
    def from_snapshot(cls, snapshot: snapshots.Snapshot, **options: Any) -> Self:
        """A new model in the state of a snapshot. `options` are those of `LifeCourseModel`."""
        facts = snapshot.facts
        check_resumable(facts, options)
        # A subclass's __init__ ran before the snapshot was taken, and must not change the people again.
        model = cls.__new__(cls)
        LifeCourseModel.__init__(
            model, rng=facts["seed"], record_history=facts["record_history"], _snapshot=snapshot,
            **options, **facts["parameters"],
        )  # fmt: skip
        return model

    def _resume(self, snapshot: snapshots.Snapshot) -> None:
        facts, counts = snapshot.facts, iter(snapshots.counts_in(snapshot))

        def replay_step() -> None:
            self.current_step = len(self.society.counts)
            self.society.counts.append(next(counts))
            self.datacollector.collect(self)

        replay_step()
        advance_clock(self, facts["step"], replay_step)
        snapshots.restore(self.society, snapshot, self._now().terms)
        # The people's __init__ runs a second time. It may read the model's attributes, but what it
        # changes is put back, and it removes nobody.
        users_additions.restore_model(self, facts)
        self.restoring_people = facts["person_class"] is not None
        for cohort in self.society.cohorts if self.track_agents else ():
            add_people(self, cohort, self.person_class)
        self.restoring_people = False
        snapshots.restore_agents(self.society, snapshot)
        users_additions.restore_model(self, facts)
        self.people_edited, self.scenario_fields = facts["people_edited"], facts.get("scenario_fields", {})
        self.rng.bit_generator.state = facts["numpy_state"]
        version, state, spare_gauss = facts["random_state"]
        self.random.setstate((version, tuple(state), spare_gauss))
        self._check_growth()
        self._update_running()

    def records(self) -> list[history.Records]:
        """The columns of `life_courses()`, as arrays in the order of the steps."""
        if self.society.history is None:
            raise InputError("no history was kept. Create the model with record_history=True.")
        return self.society.history

    def _now(self) -> Moment:
        now = Moment(
            self.parameters, self.run_seed, self.current_step, self._demography, self._mortality,
            self.friend_generator, self._give_agents if self.track_agents else None,
        )  # fmt: skip
        self.rules = now.rules
        return now

    def _give_agents(self, cohort: Cohort, rows: Integers | None) -> None:
        add_people(self, cohort, self.person_class, rows)

    def _step_people(self, before: Count | None) -> Count | None:
        """What people do to themselves is no jump, so the count just before the step gets it too."""
        untouched = before and self.society.understudy().take_count(self.parameters)
        self.agents.select(agent_type=Person).do("step")
        if not (before and untouched):
            return None
        touched = self.society.understudy().take_count(self.parameters)
        return Count(
            before.census + touched.census - untouched.census, before.tally + touched.tally - untouched.tally
        )

    def _collect(self) -> None:
        self.society.record(self.current_step, self.parameters, self.current_step >= self._counted_from)
        self._check_growth()
        self._end_step()
        check_reported(self, at_the_end=self.finished and self.current_step > 0)

    def _check_growth(self) -> None:
        reason = reason_to_stop(self.parameters, self.people, self.society.history_rows)
        ends_anyway = self.current_step >= self.last_step
        self.stop_reason = None if reason is None or ends_anyway else f"Stopped in {self.year}: {reason}"


@cache
def _plain_model() -> LifeCourseModel:
    """What a model holds when nothing has been added to it."""
    return LifeCourseModel(rng=0, population=100, steps=1, track_agents=False)
