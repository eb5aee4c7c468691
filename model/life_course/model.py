"""The life-course model: overlapping generations in five-year steps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, Self

import mesa

from kinweight.agents.ages import AGES, HEADLINE_AGE, age_label
from kinweight.agents.arrays import Integers
from kinweight.agents.classes import GROUPS
from kinweight.agents.cohort import Cohort
from kinweight.agents.crowd import Crowd
from kinweight.agents.person import Person, add_people
from kinweight.model.life_course.events.births.new_cohort import found, give_birth
from kinweight.model.life_course.events.deaths.dying import die_and_age
from kinweight.model.life_course.events.deaths.lag import follow_with_a_lag
from kinweight.model.life_course.events.diseases.falling_ill import fall_ill
from kinweight.model.life_course.events.drift import drift
from kinweight.model.life_course.events.mating import form_couples
from kinweight.model.life_course.events.migration import migrate
from kinweight.model.life_course.events.peers.blending import meet_peers
from kinweight.model.life_course.events.peers.friends import FriendGenerator
from kinweight.model.life_course.events.shifts import intervene
from kinweight.model.life_course.interventions.timing import jumps_in
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.parameters.limits import (
    check_options,
    check_size,
    reason_to_stop,
)
from kinweight.model.life_course.parameters.notices import too_few_founders
from kinweight.model.life_course.parameters.presets import LIFE_COURSE_PRESETS
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.rates import Rates
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.expected import Expected
from kinweight.model.life_course.records.recorded_run import RecordedRun
from kinweight.model.life_course.records.reporters import agent_reporters_of, check_reported, model_reporters
from kinweight.model.life_course.saving import snapshots
from kinweight.model.life_course.saving.changes import changed_parameters
from kinweight.model.life_course.saving.resuming import check_resumable, resume, snapshot_of
from kinweight.model.life_course.saving.shared_start import own_copy, start_alike
from kinweight.model.life_course.society import Count, Society
from kinweight.model.shared.copying import copy_model
from kinweight.model.shared.errors import assume
from kinweight.model.shared.simulation import Layout


def five_years_pass(society: Society, now: Moment) -> None:
    """The events of a step, in their order."""
    fall_ill(society, now)
    die_and_age(society, now)
    migrate(society, now)
    drift(society, now)
    meet_peers(society, now)
    intervene(society, now)
    form_couples(society, now)
    give_birth(society, now)
    follow_with_a_lag(society, now)


class LifeCourseModel(RecordedRun):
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
        rows_per_step=len(AGES) * len(GROUPS),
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
        _start: LifeCourseModel | None = None,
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
        if _start and _start.run_seed == self.run_seed and start_alike(_start.parameters, self.parameters):
            self.society, self._rates = own_copy(_start.society), _start._rates  # noqa: SLF001
        else:
            classes = len(self.parameters.classes)
            self.society = Society(
                tally.empty(classes),
                history=[] if record_history else None,
                expected=Expected(classes) if _expected else None,
            )
            self._rates = Rates.of(self.parameters, self.run_seed)
        reporters = {"year": "year"} if self._counted_from else model_reporters(self.society)
        self.datacollector = mesa.DataCollector(reporters, agent_reporters_of(agent_reporters))
        for notice in too_few_founders(self.parameters):
            assume(notice)
        if _snapshot is not None:
            resume(self, _snapshot, self._now(_snapshot.facts["step"]).terms)
            self._check_growth()
            self._update_running()
        elif self.society.counts:
            self._close_step()
        else:
            found(self.society, start := self._now(0))
            follow_with_a_lag(self.society, start)
            self._collect()

    def step(self) -> None:
        """Five years pass."""
        if not self._begin_step():
            return
        if self.people_edited:
            self.society.bmis = {}
        now, before = self._now(self.current_step), None
        if self.current_step >= self._counted_from and jumps_in(self.year, self.parameters.interventions):
            rehearsal = self.society.understudy()
            five_years_pass(rehearsal, replace(now, just_before=True, give_agents=None))
            before = rehearsal.take_count(self.parameters)
        held = {cohort.birth_step: cohort.averaged_shifts for cohort in self.society.cohorts}
        five_years_pass(self.society, now)
        if (
            not before
            and self.current_step >= self._counted_from
            and any(each is not None for each in held.values())
        ):
            before = self.society.with_averages(held).take_count(self.parameters)
        if self.person_class.step is not Person.step:
            before = self._step_people(before)
        if before:
            self.society.counts_just_before[self.current_step] = before
        self._collect()

    @classmethod
    def clock(cls, parameters: LifeCourseParameters) -> range:
        return range(parameters.steps + 1)

    def count_removal(self, cohort: Cohort, row: int) -> None:
        """`Person.remove` calls this."""
        self.society.count("deaths", Crowd([cohort]).only(slice(row, row + 1)))

    def ending_now(self) -> dict[str, Any]:
        return {"steps": self.current_step}

    def change_parameters(self, **changes: Any) -> None:
        """Change rules from the next step on, add `interventions`, or change `steps` and `max_population`.

        A change is added to `parameters.interventions`, so the parameters still describe the whole run.
        """
        parameters = changed_parameters(self.parameters, self.current_step, **changes)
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
        return snapshot_of(self, _plain_model())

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

    def _now(self, step: int) -> Moment:
        now = Moment(
            self.parameters, self.run_seed, step, *self._rates,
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
        self._close_step()

    def _close_step(self) -> None:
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
