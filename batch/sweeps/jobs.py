"""Make the runs that a sweep's folder lacks, here or on a cluster, and store each as it finishes."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mesa
import pandas as pd

from kinweight.batch.data.surveys.model_files import file_options
from kinweight.batch.files.output import OutputFolder
from kinweight.batch.running import workers
from kinweight.batch.scenarios.pairing import paired
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.batch.scenarios.version_1 import from_version_1
from kinweight.batch.sweeps import store
from kinweight.batch.sweeps.spec import Sweep
from kinweight.model.registry import model_class
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.simulation import Simulation
from kinweight.model.shared.streams import replicate_seed

log = logging.getLogger("kinweight")


@dataclass(frozen=True)
class Work:
    measure: Callable[[Simulation[Any]], pd.DataFrame]
    """What is stored of each finished model."""
    options: Mapping[str, Any]
    """For the model's constructor."""
    processes: int
    client: Any = None
    """Dask's, in place of the local processes."""


@dataclass(frozen=True)
class _Job:
    run: int
    model: str
    keywords: dict[str, Any]
    measure: Callable[[Simulation[Any]], pd.DataFrame]


def complete_runs(
    sweep: Sweep,
    folder: OutputFolder,
    record: Mapping[str, Any],
    work: Work,
    progress: workers.Progress | None,
) -> dict[int, str]:
    """Run and merge what is missing. Returns why each failed run failed."""
    failures: dict[int, str] = {}
    if store.is_merged(sweep, folder.path):
        return failures
    finished = store.finished_runs(folder.path)
    if finished:
        log.warning("Carrying on: %d of %d runs are done already.", len(finished), sweep.run_count)
    settings = _settings(sweep, record)
    done, todo = len(finished), _jobs(sweep, settings, work, set(finished))
    finishing = (
        workers.on_cluster(_execute, todo, work.client)
        if work.client
        else workers.on_this_machine(_execute, todo, max(1, min(work.processes, sweep.run_count - done)))
    )
    with contextlib.closing(finishing):
        for job, outcome in finishing:
            if isinstance(outcome, workers.Failure):
                failures[job.run] = outcome.reason
            else:
                finished[job.run] = store.save_run(folder, job.run, outcome)
            done += 1
            if progress:
                progress(done, sweep.run_count)
    if finished:
        store.merge_runs(sweep, folder.path, finished)
    return failures


def _execute(job: _Job) -> bytes:
    """One run through Mesa's batch_run. Its own rows hold only the reporters, so the model is kept too."""
    built: list[Simulation[Any]] = []

    def build(**keywords: Any) -> Simulation[Any]:
        model = model_class(job.model)
        built.append(model(**keywords, **file_options(model, keywords)))
        return built[0]

    one_setting = {name: [value] for name, value in job.keywords.items()}
    mesa.batch_run(build, one_setting, number_processes=1, max_steps=sys.maxsize, display_progress=False)
    model = built.pop()
    if model.stop_reason:
        raise InputError(model.stop_reason)
    encoded = store.encode_run(job.measure(model))
    model.release()
    return encoded


def _settings(sweep: Sweep, record: Mapping[str, Any]) -> Callable[[int], Scenario]:
    """The scenario of each setting. A folder is finished by the rules under which it was begun."""
    is_old = record.get("format_version") == 1
    if not (record.get("shared_draws") and "interventions" in sweep.varied):
        return lambda setting: (
            from_version_1([sweep.scenario_of(setting)])[0] if is_old else sweep.scenario_of(setting)
        )
    scenarios = list(map(sweep.scenario_of, range(len(sweep.points))))
    # The longest lists go first, since they show which interventions must stay apart.
    order = sorted(
        range(len(scenarios)), key=lambda s: -len(scenarios[s].parameters.get("interventions", ()))
    )
    together = (from_version_1 if is_old else paired)([scenarios[setting] for setting in order])
    return dict(zip(order, together, strict=True)).__getitem__


def _jobs(
    sweep: Sweep, settings: Callable[[int], Scenario], work: Work, finished: set[int]
) -> Iterator[_Job]:
    scenario_of = lru_cache(maxsize=1)(settings)
    for run in range(sweep.run_count):
        if run not in finished:
            setting, replicate = divmod(run, sweep.scenario.replicates)
            seed = replicate_seed(sweep.scenario.seed, replicate)
            keywords = {**scenario_of(setting).parameters_of(replicate), **work.options, "run_seed": seed}
            yield _Job(run, sweep.scenario.model, keywords, work.measure)
