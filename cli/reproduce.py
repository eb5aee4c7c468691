"""`kinweight reproduce`."""

from typing import Annotated

import typer

from kinweight.cli import options, terminal


def reproduce(
    out: options.Out = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A tenth of the people, which leaves noisy checks inconclusive.")
    ] = False,
    jobs: options.Jobs = None,
    force: options.Force = False,
) -> None:
    """Recompute the published results, and write report.html and ledger.csv."""
    from kinweight.batch.files.output import output_folder
    from kinweight.batch.published import everything, ledger
    from kinweight.viz.reproduction import reproduction_report

    with output_folder(out, "reproduce", ["ledger.csv", "report.html"], force) as folder:
        with terminal.progress_bar("batches of this part") as progress:
            result = everything.reproduce(quick=quick, jobs=jobs, progress=progress)
        result.ledger.to_csv(folder.file("ledger.csv"), index=False)
        folder.file("report.html").write_text(reproduction_report(result), encoding="utf-8")
    terminal.print_table("Published numbers and statements", ledger.count_statuses(result.ledger))
    terminal.print_table("All rows, by kind", ledger.count_kinds(result.ledger))
    terminal.print_written(folder.path, folder.written)
