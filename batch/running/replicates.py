"""Make a scenario's replicates: the first and the last here, and those between on other cores if that pays."""

import contextlib
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from kinweight.batch.running.workers import Failure, on_this_machine
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.totals import Tallies
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.simulation import Simulation

KeepGoing = Callable[[Simulation[Any]], bool]
# Less work than this is done before other processes have started.
_SECONDS_WORTH_SHARING = 5.0


@dataclass(frozen=True)
class Replicate:
    results: pd.DataFrame
    tallies: list[Tallies]
    notices: list[str]
    stopped: bool

    @classmethod
    def of(cls, model: Simulation[Any]) -> "Replicate":
        return cls(model.results(), tallies_of(model), model.notices, model.stop_reason is not None)


def tallies_of(model: Simulation[Any]) -> list[Tallies]:
    return [model.tallies()] if isinstance(model, LifeCourseModel) else []


def whole_run(scenario: Scenario, replicate: int = 0, **options: Any) -> Simulation[Any]:
    """One replicate run to its end, for analyses that have no use for a part of a run."""
    model = scenario.build(replicate, **options)
    model.run_model()
    if model.stop_reason:
        raise InputError(model.stop_reason)
    return model


def make_replicates(
    scenario: Scenario, start: Simulation[Any] | None, keep_going: KeepGoing, jobs: int
) -> tuple[list[Replicate], Simulation[Any], bool]:
    """The replicates in order, the last model that ran here, and whether nothing was interrupted.

    For a replicate that was made elsewhere, `keep_going` is called once, with the finished first model.
    """
    made: list[Replicate] = []
    began = time.perf_counter()
    while True:
        model = scenario.build(len(made)) if made or start is None else start
        while (go_on := keep_going(model)) and not model.finished:
            model.step()
        # A part of a replicate would bend the mean, so it is kept only when there is nothing else.
        if model.finished or not made:
            made.append(Replicate.of(model))
            kept = model
        between = range(1, scenario.replicates - 1)
        if go_on and len(made) == 1 and min(jobs, len(between)) > 1:
            worth_it = (time.perf_counter() - began) * len(between) > _SECONDS_WORTH_SHARING
            with contextlib.closing(_elsewhere(scenario, between if worth_it else range(0), jobs)) as others:
                while go_on and (other := next(others, None)):
                    made.append(other)
                    go_on = keep_going(model)
        if not go_on or len(made) == scenario.replicates:
            return made, kept, model.finished and len(made) == scenario.replicates


def _elsewhere(scenario: Scenario, replicates: range, jobs: int) -> Generator[Replicate, None, None]:
    """In order, up to the first that fails. That one is left to the caller, where its own error shows."""
    if not replicates:
        return
    early: dict[int, Replicate | Failure] = {}
    finishing = on_this_machine(
        partial(_whole, scenario), replicates, min(jobs, len(replicates)), may_fork=True
    )
    with contextlib.closing(finishing):
        for replicate in replicates:
            while replicate not in early:
                early.update([next(finishing)])
            if isinstance(outcome := early.pop(replicate), Failure):
                return
            yield outcome


def _whole(scenario: Scenario, replicate: int) -> Replicate:
    model = scenario.build(replicate)
    model.run_model()
    made = Replicate.of(model)
    model.release()
    return made
