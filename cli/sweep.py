"""`kinweight sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinweight.cli import options, terminal

if TYPE_CHECKING:
    from kinweight.batch import SweepResult
    from kinweight.batch.files.output import OutputFolder


def sweep(
    file: Annotated[
        Path, typer.Argument(help="A sweep file: a scenario with replicates and a [vary] table.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder. Default: one under results/ for this sweep."),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Run many settings with replicates. After an interruption, the same command carries on."""
    from kinweight.batch import load_sweep, run_sweep
    from kinweight.batch.running.workers import ClusterLostError

    design = load_sweep(file)
    kept = f"Finished runs are kept; the same command{' without --force' * force} carries on."
    try:
        with terminal.progress_bar("runs") as progress:
            result = run_sweep(
                design, out, jobs=jobs, scheduler=scheduler, force=force, progress=progress, draw=_draw
            )
    except KeyboardInterrupt:
        terminal.leave(f"Interrupted. {kept}", terminal.INTERRUPTED)
    except ClusterLostError as error:
        terminal.leave(f"Error: {error}. {kept}", terminal.INCOMPLETE)
    _report(result)


def _draw(result: "SweepResult", folder: "OutputFolder") -> None:
    from kinweight.viz import plot_sobol, plot_sweep

    plot_sweep(result).savefig(folder.file("trajectories.png"), dpi="figure")
    if result.sobol is not None:
        plot_sobol(result).savefig(folder.file("sobol.png"))


def _report(result: "SweepResult") -> None:
    design, failures = result.sweep, result.failures
    print(
        f"{design.run_count - len(failures):,} of {design.run_count:,} runs finished ({len(design.points):,} settings)."
    )
    if result.sobol is not None:
        terminal.print_table(f"Sobol indices of {design.question.outcome}", result.sobol)
    elif design.settings and not result.summary.empty:
        shown = [name for name in ("label", *design.vary, *design.question.rows) if name in result.summary]
        shown = shown if "label" in shown else list(design.table().columns)
        terminal.print_table(design.question.outcome, result.summary[[*shown, "mean", "low", "high"]])
    elif not result.regression.empty:
        table = result.regression.drop(columns=["standard_error", "runs", "r_squared"])
        terminal.print_table(f"Regression of {design.question.outcome}, with 95% intervals", table)
    terminal.print_notices(result.notices)
    terminal.print_written(result.folder, (path.name for path in result.folder.iterdir()))
    if len(failures):
        lines = [f"  run {row.run}, {row.parameters}: {row.error}" for row in failures.head(5).itertuples()]
        terminal.leave(
            "\n".join([f"{len(failures):,} runs failed (see failures.csv):", *lines]), terminal.INCOMPLETE
        )
