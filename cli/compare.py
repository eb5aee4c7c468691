"""`kinweight compare`."""

from pathlib import Path
from typing import Annotated

import typer

from kinweight.cli import options, terminal

_FILES = ("comparison.csv", "comparison.json", "figure.png")


def compare(
    base: Annotated[Path, typer.Argument(help="The scenario to compare against. Its seed is used for both.")],
    other: Annotated[Path, typer.Argument(help="The other scenario.")],
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Pairs of runs. Default: the base's, or 30.")
    ] = None,
    outcome: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column of results.csv to compare.")
    ] = "obesity",
    age: options.Age = 40,
    out: options.Out = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
) -> None:
    """The difference that a second scenario makes, by year, age and class, with 95% intervals."""
    from dataclasses import replace

    from kinweight import batch, viz
    from kinweight.batch.files.documents import stamp, write_json
    from kinweight.batch.files.output import output_folder
    from kinweight.model.shared.tables import checked_age

    checked_age(age)
    loaded = {path: batch.load_scenario(path) for path in (base, other)}
    first, second = (replace(loaded[path], name=loaded[path].name or path.stem) for path in (base, other))
    with output_folder(out, "compare", _FILES, force) as folder:
        with terminal.progress_bar("pairs") as progress:
            result = batch.compare(first, second, replicates, outcome=outcome, jobs=jobs, progress=progress)
        result.table.to_csv(folder.file("comparison.csv"), index=False)
        record = {"outcome": outcome, "base": result.base.record(), "other": result.other.record()}
        write_json(folder.file("comparison.json"), stamp("comparison") | record)
        viz.plot_comparison(result, age).savefig(folder.file("figure.png"))
    layout = first.model_class.layout
    where = {"age": age} if "age" in layout.focus else {}
    rows = layout.select(result.table, **where)
    title = f"{outcome}: {second.name} minus {first.name} ({result.base.replicates} pairs, 95% intervals)"
    terminal.print_table(title, rows.iloc[::-1].iloc[:: max(1, (len(rows) - 1) // 10)].iloc[::-1])
    if (gain := result.pairing_gain(**where)) > 0:
        print(f"Without pairing, the variance would be {gain:,.1f} times as large.")
    terminal.print_written(folder.path, folder.written)
