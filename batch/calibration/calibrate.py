"""Calibrate a scenario. Each wave of runs is a sweep in a folder of its own, so it resumes and can use a cluster."""

import contextlib
import hashlib
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.calibration import inference
from kinweight.batch.calibration.findings import Calibration, findings
from kinweight.batch.calibration.targets import Target, read_targets, simulated_targets
from kinweight.batch.families.resemblance import long_enough
from kinweight.batch.files.output import DEFAULT_PARENT, OutputFolder, hold_folder, remove
from kinweight.batch.files.tables import write_csv
from kinweight.batch.running import workers
from kinweight.batch.scenarios import uncertainty
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.batch.sweeps import store
from kinweight.batch.sweeps.claiming import Inputs, claim
from kinweight.batch.sweeps.jobs import Work, complete_runs
from kinweight.batch.sweeps.spec import Sweep
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.shared.errors import InputError, assume, shown
from kinweight.model.shared.streams import stream

FILES = ("scenario.toml", "posterior.csv", "parameters.csv", "targets.csv", "report.html", "figure.png")
DEFAULT_PEOPLE = 20_000
MOST_PARAMETERS, MOST_RUNS = 12, 2000
_ACCEPTED, _CHECK_RUNS = 200, 40
_RUNS_FOLDER, _SOURCE = "runs", "the calibration"


def calibrate(
    scenario: Scenario,
    targets: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    people: int | None = None,
    runs: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: workers.Progress | None = None,
    report: Callable[[Calibration, OutputFolder], None] | None = None,
) -> Calibration:
    """Find the values of the scenario's uncertain numbers that agree with a table of targets, and write them to `out`.

    Args:
        scenario: Its [uncertain] table is the prior.
        targets: A table of measure, value and standard_error; for an outcome also year, ages and sex.
        out: The folder. By default one under results/ that is named after the inputs. Its runs are reused.
        people: The founders in each run. By default the scenario's, up to 20,000.
        runs: The runs in each of the three waves. By default that follows from the number of parameters.
        jobs: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask scheduler, in place of local processes.
        force: Start afresh, whatever `out` holds.
        progress: Called with the number of runs done and the total.
        report: Called to add files while the folder is still held.
    """
    processes, free = workers.count_jobs(jobs, scheduler), _free_parameters(scenario)
    wanted = read_targets(targets, scenario)
    fewest = inference.runs_per_wave(len(free))
    runs = fewest if runs is None else runs
    if type(runs) is not int or not fewest // 2 <= runs <= MOST_RUNS:
        raise InputError(f"runs cannot be {shown(runs)}. Allowed: {fewest // 2} to {MOST_RUNS:,}.")
    simulated = _as_simulated(scenario, wanted, people)
    scale = _scale(scenario, simulated)
    inputs = (
        simulated.to_toml(),
        scenario.uncertain,
        wanted,
        runs,
        *[scale] * (scale != 1 and any(t.is_count for t in wanted)),
    )
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
    path = DEFAULT_PARENT / f"calibration-{digest[:8]}" if out is None else Path(out)
    keys = list(dict.fromkeys(each.key for each in free))

    def prior(unit: Floats) -> Floats:
        return np.column_stack([each.quantile(unit[:, keys.index(each.key)]) for each in free])

    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(workers.dask_client(scheduler))
        folder = stack.enter_context(hold_folder(path, "calibration", FILES))
        _claim(folder, digest, force)
        work = Work(partial(simulated_targets, wanted, scale), _options(simulated, wanted), processes, client)
        waves = _Waves(simulated, free, len(wanted), path / _RUNS_FOLDER, work, progress, runs)
        values, errors = np.array([(target.value, target.standard_error) for target in wanted]).T
        rng = stream(scenario.seed, "calibration")
        posterior = inference.infer(prior, len(keys), waves.simulate, values, errors, runs, rng)
        accepted = np.array(
            list(itertools.islice(filter(waves.is_allowed, _rounded(posterior.draws)), _ACCEPTED))
        )
        if len(accepted) < _CHECK_RUNS:
            raise InputError(
                "the targets lead to parameters that the model does not allow together. Narrow the priors."
            )
        checked = waves.simulate("check", accepted[:_CHECK_RUNS])
        drawn = pd.DataFrame(prior(rng.random((4000, len(keys)))), columns=[each.name for each in free])
        result = findings(
            _with_posterior(scenario, free, accepted),
            drawn,
            accepted,
            wanted,
            checked,
            posterior.least_distance,
            path,
        )
        _write(result, folder)
        if report:
            report(result, folder)
        folder.finish()
    for warning in result.warnings:
        assume(warning)
    return result


@dataclass
class _Waves:
    scenario: Scenario
    free: list[uncertainty.Distribution]
    targets: int
    path: Path
    work: Work
    progress: workers.Progress | None
    runs: int
    done: int = 0

    def is_allowed(self, values: Floats) -> bool:
        chosen = {each.name: each.plain(value) for each, value in zip(self.free, values, strict=True)}
        try:
            self.scenario.model_class.parameter_class.checked(
                uncertainty.applied(self.scenario.parameters, chosen)
            )
        except InputError:
            return False
        return True

    def simulate(self, name: str, parameters: Floats) -> Floats:
        """Each row is one replicate's listed draw, so that each has a seed of its own."""
        figures = np.full((len(parameters), self.targets), np.nan)
        parameters = _rounded(parameters)
        allowed = np.flatnonzero(list(map(self.is_allowed, parameters)))
        if len(allowed) < 2:
            return figures
        centre = {
            each.name: each.plain(value)
            for each, value in zip(self.free, parameters[allowed[0]], strict=True)
        }
        scenario = replace(
            self.scenario,
            parameters=uncertainty.applied(self.scenario.parameters, centre),
            uncertain=_listed(self.free, parameters[allowed]),
            replicates=len(allowed),
            seed=int(stream(self.scenario.seed, name).integers(2**48)),
        )
        sweep = Sweep(scenario, settings=[{"label": name}])
        with hold_folder(self.path / name, "wave", ()) as folder:
            failures = complete_runs(
                sweep, folder, claim(folder, sweep, Inputs.of(sweep), force=False), self.work, self._report
            )
            if store.is_merged(sweep, folder.path):
                store.drop_runs(folder.path)
        if failures:
            assume(
                f"{len(failures)} runs of {name} failed and are left out. The first: {failures[min(failures)]}"
            )
        self.done += len(parameters)
        if (self.path / name / store.RESULTS).exists():
            columns = [f"target_{k}" for k in range(self.targets)]
            stored = store.read_rows(self.path / name, ["replicate", *columns], {})
            rows = replace(scenario.distributions()[0], values=allowed.tolist())
            figures[[rows.draw(scenario.seed, replicate) for replicate in stored["replicate"]]] = stored[
                columns
            ]
        return figures

    def _report(self, done: int, _: int) -> None:
        if self.progress:
            self.progress(self.done + done, inference.WAVES * self.runs + inference.NOISE_RUNS + _CHECK_RUNS)


def _free_parameters(scenario: Scenario) -> list[uncertainty.Distribution]:
    free = [each for each in scenario.distributions() if each.is_numeric]
    if not 1 <= len(free) <= MOST_PARAMETERS:
        raise InputError(
            f"a calibration needs 1 to {MOST_PARAMETERS} uncertain numbers, and the scenario has {len(free)}. "
            "Give each a prior under [uncertain], such as gxe = { uniform = [0, 1] }."
        )
    if others := [each.name for each in scenario.distributions() if not each.is_numeric]:
        assume(
            f"The draws of {', '.join(others)} are not numbers, so they are kept as they are and not calibrated."
        )
    return free


def _as_simulated(scenario: Scenario, targets: Sequence[Target], people: int | None) -> Scenario:
    """No larger or longer than the targets need."""
    parameters = scenario.checked_parameters()
    if (
        people is None
        and getattr(parameters, "population", 0) > DEFAULT_PEOPLE
        and "population" not in scenario.uncertain
    ):
        people = DEFAULT_PEOPLE
    scenario = replace(
        scenario if people is None else scenario.with_parameters(population=people),
        uncertain={},
        replicates=1,
    )
    if scenario.model != LifeCourseModel.name:
        return scenario
    if any(target.is_of_families for target in targets):
        if scenario.checked_parameters().population < DEFAULT_PEOPLE:
            assume(
                f"With fewer than {DEFAULT_PEOPLE:,} people, partners and relatives come out less alike than in a "
                "large population. The values found make up for that, and may not suit a larger run."
            )
        return long_enough(scenario)
    last = max(target.time or 0 for target in targets)
    return scenario.with_parameters(steps=math.ceil((last - parameters.start_year) / YEARS_PER_STEP))


def _scale(scenario: Scenario, simulated: Scenario) -> float:
    """The scenario's people for each simulated one. A projection counts real people already."""
    full, reduced = (getattr(each.checked_parameters(), "population", 1) for each in (scenario, simulated))
    return 1.0 if scenario.is_projection else float(full / reduced)


def _options(scenario: Scenario, targets: Sequence[Target]) -> dict[str, object]:
    """For the model's constructor, so that it records no more than the targets need."""
    options = dict(scenario.model_class.without_agents)
    if scenario.model != LifeCourseModel.name:
        return options
    parameters = scenario.checked_parameters()
    steps = [
        (each.time - parameters.start_year) // YEARS_PER_STEP for each in targets if each.time is not None
    ]
    return options | {
        "record_history": any(target.is_of_families for target in targets),
        "_counted_from": min(steps, default=parameters.steps),
    }


def _claim(folder: OutputFolder, digest: str, force: bool) -> None:
    marker = folder.path / _RUNS_FOLDER / "inputs.sha256"
    if force or not (marker.is_file() and marker.read_bytes() == digest.encode()):
        if not force and (folder.existing() or marker.parent.exists()):
            raise InputError(
                f"{folder.path}: holds another calibration or other results. Choose another --out, or add --force."
            )
        remove(marker.parent)
        marker.parent.mkdir()
        marker.write_text(digest, encoding="ascii")


def _rounded(parameters: Floats) -> Floats:
    """Short in a file, and the same on every processor."""
    return np.asarray(np.vectorize(lambda value: float(f"{value:.5g}"))(parameters))


def _listed(free: list[uncertainty.Distribution], parameters: Floats) -> dict[str, dict[str, object]]:
    return {
        each.name: {"draws": list(map(each.plain, values)), "source": _SOURCE}
        for each, values in zip(free, parameters.T, strict=True)
    }


def _with_posterior(scenario: Scenario, free: list[uncertainty.Distribution], accepted: Floats) -> Scenario:
    """The central values are the draws' means: unlike medians, they respect any limit on a sum."""
    centres = {
        each.name: each.plain(value)
        for each, value in zip(free, _rounded(accepted.mean(axis=0)), strict=True)
    }
    uncertain = {**scenario.uncertain, **_listed(free, accepted)}
    return replace(
        scenario, parameters=uncertainty.applied(scenario.parameters, centres), uncertain=uncertain
    )


def _write(result: Calibration, folder: OutputFolder) -> None:
    head = "".join(f"# {warning}\n" for warning in result.warnings)
    folder.file("scenario.toml").write_text(head + result.scenario.to_toml(), encoding="utf-8")
    for name in ("posterior", "parameters", "targets"):
        write_csv(getattr(result, name), folder.file(f"{name}.csv"))
