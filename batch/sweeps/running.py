"""Run a sweep into a folder, carrying on from whatever that folder already holds."""

import contextlib
import json
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import mesa
import pandas as pd

from kinweight.agents.person import Person
from kinweight.batch.data.model_files import file_options
from kinweight.batch.files.output import OutputFolder, hold_folder, write_csv
from kinweight.batch.running import workers
from kinweight.batch.running.pairing import paired
from kinweight.batch.sweeps import store
from kinweight.batch.sweeps.analysis import SweepResult, analyse
from kinweight.batch.sweeps.claiming import Inputs, claim, default_folder
from kinweight.batch.sweeps.question import SELECTED
from kinweight.batch.sweeps.spec import Sweep
from kinweight.model.life_course.extensions.friends import FriendGenerator
from kinweight.model.life_course.limits import check_options, check_size
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.registry import model_class
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.simulation import Simulation
from kinweight.model.shared.streams import replicate_seed

_ANALYSIS_FILES = (
    "summary.csv",
    "regression.csv",
    "sobol.csv",
    "failures.csv",
    "trajectories.png",
    "sobol.png",
)
log = logging.getLogger("kinweight")


@dataclass(frozen=True)
class _Job:
    run: int
    model: str
    keywords: dict[str, Any]
    measure: Callable[[Simulation[Any]], pd.DataFrame]
    """What is stored of the finished model."""


def run_sweep(
    sweep: Sweep,
    out: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    person_class: type[Person] | None = None,
    friend_generator: FriendGenerator | None = None,
    progress: workers.Progress | None = None,
    draw: Callable[[SweepResult, OutputFolder], None] | None = None,
) -> SweepResult:
    """Run every setting and replicate that `out` lacks, and write the tables there.

    A run that fails does not raise: it is listed in the result's `failures`, and tried again next time.

    Args:
        sweep: What to run.
        out: The folder. By default one under results/ that is named after the sweep's contents.
        jobs: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask scheduler, in place of local processes.
        force: Start afresh, whatever `out` holds. If only the analysis is new, sound runs are kept.
        person_class: A subclass of `Person`. Only then are `Person` objects made.
        friend_generator: Your own network, used unless a setting has `peers="class"`.
        progress: Called with the number of runs done and the total.
        draw: Called to add figures while the folder is still held.
    """
    if scheduler is not None and jobs is not None:
        raise InputError("give either jobs or a scheduler: on a cluster, its workers decide the number.")
    processes, options = workers.count_jobs(jobs), _options(sweep, person_class, friend_generator)
    inputs = Inputs.of(sweep, person_class, friend_generator)
    path = Path(out) if out is not None else default_folder(sweep, inputs)
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(workers.dask_client(scheduler))
        folder = stack.enter_context(hold_folder(path, "sweep", _ANALYSIS_FILES))
        record = claim(folder, sweep, inputs, force)
        failures: dict[int, str] = {}
        if not store.is_merged(sweep, path):
            finished = store.finished_runs(path)
            if finished:
                log.warning("Carrying on: %d of %d runs are done already.", len(finished), sweep.run_count)
            # A folder that was begun without shared draws is finished without them.
            settings = _settings(sweep, record.get("shared_draws", False))
            done, todo = len(finished), _jobs(sweep, settings, options, set(finished))
            finishing = (
                workers.on_cluster(_execute, todo, client)
                if client
                else workers.on_this_machine(_execute, todo, max(1, min(processes, sweep.run_count - done)))
            )
            for job, outcome in stack.enter_context(contextlib.closing(finishing)):
                if isinstance(outcome, workers.Failure):
                    failures[job.run] = outcome.reason
                else:
                    finished[job.run] = store.save_run(folder, job.run, outcome)
                done += 1
                if progress:
                    progress(done, sweep.run_count)
            if finished:
                store.merge_runs(sweep, path, finished)
        result = analyse(sweep, path, _failure_table(sweep, failures))
        tables = {"summary": result.summary, "regression": result.regression, "sobol": result.sobol}
        for name, table in {**tables, "failures": result.failures}.items():
            if table is not None and not table.empty:
                write_csv(table, folder.file(f"{name}.csv"))
        if draw and not result.summary.empty:
            draw(result, folder)
        folder.finish(keep=() if draw or failures else ("trajectories.png", "sobol.png"))
        if not failures:
            store.drop_runs(path)
    return result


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
    # A model refers to itself, so its arrays would otherwise wait for a rare full garbage collection.
    vars(model).clear()
    return encoded


def _results(selection: Selection | None, outcome: str, model: Simulation[Any]) -> pd.DataFrame:
    results = model.results()
    if selection is not None:
        tallies = model.tallies()
        for group, rows in results.groupby("group"):
            values = tallies.measure(replace(selection, group=str(group)))[outcome]
            results.loc[rows.index, SELECTED] = values[rows["step"]]
    return results


def _options(
    sweep: Sweep, person_class: type[Person] | None, friend_generator: FriendGenerator | None
) -> dict[str, Any]:
    options = dict(sweep.scenario.model_class.without_agents)
    if person_class is None and friend_generator is None:
        return options
    if sweep.scenario.model_class is not LifeCourseModel:
        raise InputError("person_class and friend_generator need the life-course model.")
    check_options(True, False, person_class or Person, None, friend_generator)
    if person_class is not None:
        options = {"person_class": person_class}
        for setting in range(len(sweep.points)):
            check_size(LifeCourseModel.parameter_class.checked(sweep.parameters_of(setting)), True, False)
    return options | {"friend_generator": friend_generator}


def _settings(sweep: Sweep, shared_draws: bool) -> Callable[[int], Mapping[str, Any]]:
    """The parameters of each setting."""
    if not (shared_draws and "interventions" in sweep.varied):
        return sweep.parameters_of
    # The longest lists go first, since they show which interventions must stay apart.
    order = sorted(
        range(len(sweep.points)), key=lambda s: -len(sweep.parameters_of(s).get("interventions", ()))
    )
    return dict(
        zip(order, paired([sweep.parameters_of(setting) for setting in order]), strict=True)
    ).__getitem__


def _jobs(
    sweep: Sweep, settings: Callable[[int], Mapping[str, Any]], options: dict[str, Any], finished: set[int]
) -> Iterator[_Job]:
    measure = partial(_results, sweep.question.selection, sweep.question.outcome)
    for run in range(sweep.run_count):
        if run not in finished:
            setting, replicate = divmod(run, sweep.scenario.replicates)
            seed = replicate_seed(sweep.scenario.seed, replicate)
            yield _Job(run, sweep.scenario.model, {**settings(setting), **options, "run_seed": seed}, measure)


def _failure_table(sweep: Sweep, failures: dict[int, str]) -> pd.DataFrame:
    rows = []
    for run, reason in sorted(failures.items()):
        setting, replicate = divmod(run, sweep.scenario.replicates)
        seed, parameters = replicate_seed(sweep.scenario.seed, replicate), json.dumps(sweep.points[setting])
        rows.append(
            {"run": run, "replicate": replicate, "seed": seed, "parameters": parameters, "error": reason}
        )
    return pd.DataFrame(rows)
