"""The work behind `kinweight run`: decide what to run, run it, and report."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kinweight.batch.files.checkpoints import is_checkpoint, load_checkpoint, save_checkpoint
from kinweight.batch.files.documents import read_document
from kinweight.batch.files.output import output_folder
from kinweight.batch.files.values import parse_settings
from kinweight.batch.running.runs import check_result_size, run_files, run_scenario, write_run
from kinweight.batch.running.scenarios import Scenario
from kinweight.batch.running.workers import count_jobs
from kinweight.cli import terminal
from kinweight.cli.inputs import chosen_scenario
from kinweight.cli.summary import print_summary
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.errors import InputError, within
from kinweight.model.shared.simulation import Simulation
from kinweight.viz.registry import plot_run

RESUME_FILE = "interrupted.npz"


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    save_at: list[int]
    histories: bool
    resumed: LifeCourseModel | None = None


def plan_run(
    file: Path | None,
    model: str | None,
    settings: list[str] | None,
    seed: int | None,
    replicates: int | None,
    histories: bool,
    save_at: list[int],
    draws: int | None,
) -> Plan:
    """Check all the options together, before any work or output."""
    resumed = None
    if file and is_checkpoint(file):
        if seed is not None or replicates not in (None, 1) or model not in (None, LifeCourseModel.name):
            raise InputError(
                f"{file}: a checkpoint is one run with its own seed and model. Only --set changes it."
            )
        resumed = load_checkpoint(file, track_agents=False)
        with within("--set"):
            resumed.change_parameters(**parse_settings(settings or []))
        if histories and not resumed.record_history:
            raise InputError(f"{file}: it was saved without --histories, so earlier life courses are gone.")
        scenario = Scenario.of(resumed)
    else:
        scenario = chosen_scenario(
            file, settings, model, seed=seed, replicates=replicates, draws=draws
        ).as_one_run()
        if file and file.is_file() and scenario.replicates == 1:
            histories = histories or read_document(file).get("histories") is True
    if (histories or save_at) and (scenario.replicates > 1 or scenario.model != LifeCourseModel.name):
        raise InputError("--histories and --save-at need a single run of the life-course model.")
    for step in save_at:
        first, last = resumed.current_step if resumed else 0, scenario.checked_parameters().steps
        if not first <= step <= last:
            raise InputError(f"--save-at cannot be {step}. Allowed: a step from {first} to {last}.")
    check_result_size(scenario)
    return Plan(scenario, save_at, histories, resumed)


def carry_out(
    plan: Plan, selection: Selection | None, out: Path | None, force: bool, jobs: int | None
) -> None:
    count_jobs(jobs)
    checkpoints = {step: f"checkpoint-{step}.npz" for step in plan.save_at}
    with output_folder(out, "run", [*run_files(), RESUME_FILE, *checkpoints.values()], force) as folder:
        with terminal.deferred_interrupt() as interrupted, terminal.progress_bar("steps") as progress:
            start = plan.resumed or plan.scenario.build(
                **({"record_history": True} if plan.histories else {})
            )
            finished_steps = 0

            def keep_going(model: Simulation[Any]) -> bool:
                nonlocal finished_steps
                if model.current_step in checkpoints and isinstance(model, LifeCourseModel):
                    save_checkpoint(model, folder.file(checkpoints[model.current_step]))
                    folder.publish()
                progress(finished_steps + model.current_step, model.last_step * plan.scenario.replicates)
                finished_steps += model.last_step if model.finished else 0
                return not interrupted.is_set()

            run = run_scenario(plan.scenario, start=start, keep_going=keep_going)
        if (
            run.status == "interrupted"
            and plan.scenario.replicates == 1
            and isinstance(start, LifeCourseModel)
        ):
            save_checkpoint(start, folder.file(RESUME_FILE))
        try:
            with terminal.progress_bar("runs with drawn parameters") as progress:
                run.draws(jobs, progress)
        except KeyboardInterrupt:
            run = replace(run, status="interrupted")
        if selection and (selection.year or 0) > min(tallies.years[-1] for tallies in run.tallies):
            selection = replace(selection, year=None)
        write_run(run, folder, *filter(None, [selection]))
        plot_run(run).savefig(folder.file("figure.png"))
    print_summary(run, selection)
    terminal.print_written(folder.path, folder.written)
    if run.status == "interrupted":
        advice = (
            f" Carry on with: kinweight run {folder.path / RESUME_FILE}"
            if RESUME_FILE in folder.written
            else ""
        )
        terminal.leave(f"Interrupted; the results so far are kept.{advice}", terminal.INTERRUPTED)
    if run.status == "stopped":
        terminal.leave("The run stopped early; the results so far are kept.", terminal.INCOMPLETE)
