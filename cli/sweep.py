"""`kinweight sweep`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinweight.cli import options, terminal
from kinweight.cli.figures import save_figure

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
    scheduler: options.Scheduler = None,
    ages: options.Ages = None,
    sex: options.Sex = None,
    year: options.Year = None,
    group: options.Group = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """Run many settings of the parameters.

    Run many settings with replicates. After an interruption, the same command carries on.
    """
    from kinweight.batch import load_sweep, run_sweep

    design = load_sweep(file)
    if asked := {
        name: value
        for name, value in {"ages": ages, "sex": sex, "year": year, "group": group}.items()
        if value is not None
    }:
        replaced = {{"ages": "age", "year": "step"}.get(name) for name in asked}
        design = replace(
            design, analysis={k: v for k, v in design.analysis.items() if k not in replaced} | asked
        )
    with terminal.resumable(force), terminal.progress_bar("runs") as progress:
        result = run_sweep(
            design,
            out,
            jobs=jobs,
            scheduler=scheduler,
            force=force,
            progress=progress,
            draw=partial(_draw, vector),
        )
    _report(result)


def _draw(vector: options.VectorFormat | None, result: "SweepResult", folder: "OutputFolder") -> None:
    from kinweight.viz import plot_sobol, plot_sweep

    save_figure(lambda: plot_sweep(result), folder, vector, "trajectories")
    if result.sobol is not None:
        save_figure(lambda: plot_sobol(result), folder, vector, "sobol")


def _report(result: "SweepResult") -> None:
    from kinweight.viz.wording import SHARES

    design, failures, question = result.sweep, result.failures, result.sweep.question
    is_share = question.outcome in SHARES
    outcome = question.outcome + (f" among {question.selection.who}" if question.selection else "")
    outcome += f" in {question.year}" if question.year else ""
    print(
        f"{design.run_count - len(failures):,} of {design.run_count:,} runs finished ({len(design.points):,} settings)."
    )
    if result.sobol is not None:
        terminal.print_table(
            f"Sobol indices of {outcome}, in percent of the variance",
            result.sobol,
            list(result.sobol.select_dtypes("float").columns),
        )
    elif design.settings and not result.summary.empty:
        shown = [name for name in ("label", *design.vary, *design.question.rows) if name in result.summary]
        shown = shown if "label" in shown else list(design.table().columns)
        figures = ["mean", "low", "high"]
        terminal.print_table(
            outcome + ", in percent" * is_share, result.summary[[*shown, *figures]], figures * is_share
        )
    elif not result.regression.empty:
        table = result.regression.drop(columns=["standard_error", "runs", "r_squared"])
        title = f"Regression of {outcome}{', in percentage points' * is_share}, with 95% intervals"
        terminal.print_table(title, table, ["estimate", "low", "high"] * is_share)
    terminal.print_notices(result.notices)
    terminal.print_written(result.folder, (path.name for path in result.folder.iterdir()))
    if len(failures):
        lines = [f"  run {row.run}, {row.parameters}: {row.error}" for row in failures.head(5).itertuples()]
        terminal.leave(
            "\n".join([f"{len(failures):,} runs failed (see failures.csv):", *lines]), terminal.INCOMPLETE
        )
