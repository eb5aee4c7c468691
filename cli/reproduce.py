"""`kinweight reproduce`."""

from typing import Annotated

import typer

from kinweight.cli import options, terminal
from kinweight.cli.figures import save_figure, save_report

# Numbered in the order of the report, and written only with --format.
_FIGURES = [f"figure-{number:02}" for number in range(1, 100)]


def reproduce(
    out: options.Out = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A tenth of the people, which leaves noisy checks inconclusive.")
    ] = False,
    jobs: options.Jobs = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """Recompute the published results.

    Recompute the published results, and write report.html and ledger.csv.
    """
    from kinweight.batch.files.output import output_folder
    from kinweight.batch.published import everything, ledger
    from kinweight.viz.reports.reproduction import reproduction_report

    with output_folder(
        out, "reproduce", ["ledger.csv", "report.html", *(f"{name}.png" for name in _FIGURES)], force
    ) as folder:
        with terminal.progress_bar("batches of this part") as progress:
            result = everything.reproduce(quick=quick, jobs=jobs, progress=progress)
        result.ledger.to_csv(folder.file("ledger.csv"), index=False)
        names = iter(_FIGURES)
        also_save = (
            (lambda figure: save_figure(lambda: figure, folder, vector, next(names))) if vector else None
        )
        save_report(lambda: reproduction_report(result, also_save), folder)
    terminal.print_table("Published numbers and statements", ledger.count_statuses(result.ledger))
    terminal.print_table("All rows, by kind", ledger.count_kinds(result.ledger))
    terminal.print_written(folder.path, folder.written)
