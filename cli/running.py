"""The work behind `kinweight run`: run it, and report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from kinweight.batch.files.checkpoints import save_checkpoint
from kinweight.batch.files.output import output_folder
from kinweight.batch.running.run_folder import run_files, write_run
from kinweight.batch.running.runs import check_result_size, run_scenario
from kinweight.batch.running.workers import count_jobs
from kinweight.cli import terminal
from kinweight.cli.figures import save_figure
from kinweight.cli.options import VectorFormat
from kinweight.cli.planning import Plan
from kinweight.cli.summary import print_summary
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.simulation import Simulation
from kinweight.viz.registry import plot_run

RESUME_FILE = "interrupted.npz"


def carry_out(
    plan: Plan,
    selection: Selection | None,
    out: Path | None,
    force: bool,
    jobs: int | None,
    vector: VectorFormat | None,
) -> None:
    check_result_size(plan.scenario)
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

            run = run_scenario(plan.scenario, start=start, keep_going=keep_going, jobs=jobs)
        if (
            run.status == "interrupted"
            and plan.scenario.replicates == 1
            and isinstance(start, LifeCourseModel)
        ):
            save_checkpoint(start, folder.file(RESUME_FILE))
        try:
            with terminal.progress_bar("runs with drawn parameters") as progress:
                run.draws(jobs, progress)
        except KeyboardInterrupt as interruption:
            run = run.cut_short(getattr(interruption, "finished", []))
        if selection and (selection.year or 0) > min(tallies.years[-1] for tallies in run.tallies):
            selection = replace(selection, year=None)
        if selection:
            run = replace(run, notices=run.notices + run.note_on_chance(selection))
        write_run(run, folder, *filter(None, [selection]))
        save_figure(lambda: plot_run(run), folder, vector)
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
