"""The life-course model: overlapping generations in five-year steps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, Self

import mesa
import networkx as nx
import numpy as np
import pandas as pd

from kinweight.agents.ages import (
    AGES,
    HEADLINE_AGE,
    MATING_AGE,
    PEER_AGE,
    YEARS_PER_STEP,
    age_index,
    age_label,
)
from kinweight.agents.arrays import Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.mesa_versions import advance_clock
from kinweight.agents.person import Person, add_people, remove_people
from kinweight.model.life_course.country import Country
from kinweight.model.life_course.curves import coefficients, terms_by_age
from kinweight.model.life_course.demography import Demography
from kinweight.model.life_course.events.deaths import rows_that_die
from kinweight.model.life_course.events.mating import form_couples
from kinweight.model.life_course.events.peers import meet_peers
from kinweight.model.life_course.events.shifts import apply_shifts
from kinweight.model.life_course.extensions.drift import drift
from kinweight.model.life_course.extensions.friends import FriendGenerator, friendship_graph
from kinweight.model.life_course.extensions.mortality import GradedMortality
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.limits import check_options, check_resumable, check_size, reason_to_stop
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.life_course.presets import LIFE_COURSE_PRESETS
from kinweight.model.life_course.records import additions, census, history, snapshots
from kinweight.model.life_course.records.family import family_graph
from kinweight.model.life_course.records.reporters import model_reporters, picklable
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.life_course.records.totals import USUAL_SELECTIONS, Tallies, announced, totals_table
from kinweight.model.life_course.society import Society
from kinweight.model.shared.copying import copy_model
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.simulation import Layout, Simulation
from kinweight.model.shared.streams import stream
from kinweight.model.shared.tables import interpolate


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
        self.society = Society(history=[] if record_history else None)
        reporters = {"year": "year"} if self._counted_from else model_reporters(self.society)
        self.datacollector = mesa.DataCollector(reporters, picklable(agent_reporters))
        projection = self.parameters.projection
        self._demography = (
            Demography(self.parameters, self.run_seed)
            if projection == "none"
            else Country(self.parameters, self.run_seed, projection)
        )
        self._mortality = GradedMortality(self._demography.survival)
        if _snapshot is not None:
            self._resume(_snapshot)
            return
        self._apply_rules()
        for age, columns in self._demography.founders():
            self._add_cohort(self._new_cohort(age, columns))
        for age in self._demography.paired_at_start:
            self._form_couples(age)
        self._collect()

    def step(self) -> None:
        """Five years pass."""
        if not self._begin_step():
            return
        self._apply_rules()
        self._die_and_age()
        self._drift()
        self._meet_peers()
        self._intervene()
        self._form_couples(MATING_AGE)
        self._give_birth()
        if self.person_class.step is not Person.step:
            self.agents.select(agent_type=Person).do("step")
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
        empty = [step for step, sums in enumerate(self.society.censuses) if not sums.any()]
        notices = super().notices + self.parameters.idle_interventions() + self._demography.notices(self.year)
        if empty:
            notices.append(
                f"The population died out by {self.parameters.year_of(empty[0])}; later statistics are empty."
            )
        return notices

    def results(self) -> pd.DataFrame:
        """A row for each step so far, age group and group (all, lower, upper)."""
        years = [self.parameters.year_of(step) for step in range(len(self.society.censuses))]
        return census.results_table(self.society.censuses, years)

    def tallies(self) -> Tallies:
        """The counts behind `by_sex`, `totals` and `prevalence`."""
        return Tallies(self.parameters.start_year, np.stack(self.society.tallies), self._demography.scale)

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
            interventions += (Intervention(from_year=self.year + YEARS_PER_STEP, parameters=rules),)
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
            people_edited=self.people_edited,
            person_class=None if self.person_class is Person else self.person_class.__name__,
            friend_generator=self.friend_generator is not None,
            numpy_state=self.rng.bit_generator.state,
            random_state=self.random.getstate(),
            **additions.of_model(self, _plain_model()),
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
        facts, censuses = snapshot.facts, iter(snapshot.arrays["censuses"])

        def replay_step() -> None:
            self.current_step = len(self.society.censuses)
            self.society.censuses.append(next(censuses))
            self.datacollector.collect(self)

        replay_step()
        advance_clock(self, facts["step"], replay_step)
        self._apply_rules()
        snapshots.restore(self.society, snapshot, self._terms)
        # The people's __init__ runs a second time. It may read the model's attributes, but what it
        # changes is put back, and it removes nobody.
        additions.restore_model(self, facts)
        self.restoring_people = facts["person_class"] is not None
        for cohort in self.society.cohorts if self.track_agents else ():
            add_people(self, cohort, self.person_class)
        self.restoring_people = False
        snapshots.restore_agents(self.society, snapshot)
        additions.restore_model(self, facts)
        self.people_edited = facts["people_edited"]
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

    def _stream(self, process: str, birth_step: int, *keys: int) -> np.random.Generator:
        return stream(self.run_seed, process, birth_step, *keys)

    def _apply_rules(self) -> None:
        self.rules = self.parameters.in_force(self.year)
        table = coefficients(self.rules, self.year)
        if self.rules.bmi_mortality:
            table = self._mortality.made_up_for(table, self.parameters, self.current_step)
        self._terms = terms_by_age(table)

    def _new_cohort(self, age: int, columns: dict[str, Any]) -> Cohort:
        birth_step = self.current_step - age_index(age)
        cohort = Cohort(birth_step, self.society.next_id, age, self._terms[age], **columns)
        cohort.alive[: self._demography.reserved_rows(birth_step)] = False
        return cohort

    def _add_cohort(self, cohort: Cohort) -> None:
        apply_shifts(cohort, self.parameters, self.run_seed)
        self.society.cohorts.append(cohort)
        if self.track_agents:
            add_people(self, cohort, self.person_class)

    def _die_and_age(self) -> None:
        for cohort in self.society.cohorts:
            self._die(cohort, cohort.age)
        del self.society.cohorts[0]
        for cohort in self.society.cohorts:
            cohort.age += YEARS_PER_STEP
            cohort.terms = self._terms[cohort.age]
            arrivals = self._migrate(cohort)
            if self.track_agents and len(arrivals):
                add_people(self, cohort, self.person_class, arrivals)

    def _die(self, cohort: Cohort, age_before: int) -> None:
        survival = self._demography.survival(age_before, self.current_step, self.rules)
        powers = (
            self._mortality.powers(self.parameters, self.current_step) if self.rules.bmi_mortality else None
        )
        rows = rows_that_die(cohort, age_before, survival, powers, self.rules, self.run_seed)
        self.society.count("deaths", cohort, rows, age_before + YEARS_PER_STEP)
        self._remove(cohort, rows)

    def _migrate(self, cohort: Cohort) -> Integers:
        arriving, leaving = self._demography.migrants(cohort)
        if not len(arriving) + len(leaving):
            return arriving
        self.society.count("net_migrants", cohort, arriving)
        self.society.count("net_migrants", cohort, leaving, sign=-1)
        self._remove(cohort, leaving)
        cohort.alive[arriving] = True
        return arriving

    def _remove(self, cohort: Cohort, rows: Integers) -> None:
        if cohort.people and len(rows):
            remove_people(cohort, rows.tolist())
        cohort.alive[rows] = False

    def _drift(self) -> None:
        if self.rules.bmi_persistence == 1:
            return
        for cohort in self.society.cohorts:
            persistence = float(interpolate(self.rules.bmi_persistence, cohort.age - YEARS_PER_STEP))
            drift(
                cohort,
                persistence,
                self.rules.partner_sharing,
                self._stream("drift", cohort.birth_step, cohort.age),
            )

    def _meet_peers(self) -> None:
        cohort = self.society.aged(PEER_AGE)
        rng = self._stream("friends", cohort.birth_step)
        self.society.friendships = meet_peers(self.society, self.rules, rng, self.friend_generator)

    def _intervene(self) -> None:
        for cohort in self.society.cohorts if self.parameters.interventions else ():
            apply_shifts(cohort, self.parameters, self.run_seed)

    def _form_couples(self, age: int) -> None:
        cohort = self.society.aged(age)
        form_couples(cohort, self.rules, self._stream("mating", cohort.birth_step))

    def _give_birth(self) -> None:
        cohort = self._new_cohort(0, self._demography.births(self.society, self.current_step, self.rules))
        self._die(cohort, -YEARS_PER_STEP)
        self._migrate(cohort)
        self._add_cohort(cohort)

    def _collect(self) -> None:
        self.society.record(self.current_step, self.year, self.current_step >= self._counted_from)
        self._check_growth()
        self._end_step()

    def _check_growth(self) -> None:
        reason = reason_to_stop(self.parameters, self.people, self.society.history_rows)
        ends_anyway = self.current_step >= self.last_step
        self.stop_reason = None if reason is None or ends_anyway else f"Stopped in {self.year}: {reason}"


@cache
def _plain_model() -> LifeCourseModel:
    """What a model holds when nothing has been added to it."""
    return LifeCourseModel(rng=0, population=100, track_agents=False)
