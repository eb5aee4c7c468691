"""`kinweight explain`."""

from pathlib import Path
from typing import Annotated

import typer

from kinweight.cli import options, terminal
from kinweight.cli.figures import save_figure

_FILES = ("explanation.csv", "explanation.json", "figure.png")


def explain(
    file: Annotated[
        Path | None, typer.Argument(help="A life-course scenario. Default: the default one.")
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Default: the file's, or 10.")] = None,
    age: options.Age = None,
    ages: options.Ages = None,
    sex: options.Sex = None,
    year: options.Year = None,
    group: options.Group = None,
    rise: Annotated[
        bool | None,
        typer.Option(
            "--rise/--level",
            help="Explain the change since the first year, or the level. Default: the change, for a history.",
        ),
    ] = None,
    out: options.Out = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """Split obesity among its mechanisms.

    Split a scenario's obesity, or its rise since the first year, among the mechanisms behind it.
    """
    from kinweight import batch
    from kinweight.batch.files.documents import stamp, write_json
    from kinweight.batch.files.output import output_folder
    from kinweight.cli.inputs import chosen_scenario

    scenario = chosen_scenario(file, settings, seed=seed)
    from kinweight import viz
    from kinweight.viz.figures.analyses.explanation import headline
    from kinweight.viz.wording import points, with_interval

    with output_folder(out, "explain", _FILES, force) as folder:
        with terminal.progress_bar("runs") as progress:
            result = batch.explain(
                scenario,
                replicates,
                age=age,
                ages=ages,
                sex=sex,
                year=year,
                group=group,
                rise=rise,
                jobs=jobs,
                progress=progress,
            )
        result.table.to_csv(folder.file("explanation.csv"), index=False)
        record = {name: getattr(result, name) for name in ("age", "year", "all_off", "all_on")}
        record |= {
            "ages": result.selection.ages,
            "sex": result.selection.sex,
            "group": result.selection.group,
        }
        record |= {"at_the_start": result.at_the_start, "readings": result.readings} if result.is_rise else {}
        write_json(
            folder.file("explanation.json"),
            stamp("explanation") | record | {"scenario": result.scenario.record()},
        )
        save_figure(lambda: viz.plot_explanation(result), folder, vector)
    print(headline(result))
    title, rows = (
        f"Contributions in percentage points ({result.scenario.interval_note()})",
        result.table.dropna(subset="contribution"),
    )
    if result.readings:
        columns = {
            f"relatives alike by {reading}": with_interval(rows[value], rows[low], rows[high], points)
            for reading, (value, low, high) in zip(result.readings, result.columns, strict=True)
        }
        terminal.print_table(title, rows[["mechanism"]].assign(**columns))
    else:
        terminal.print_table(title, rows, result.columns[0])
    if idle := result.idle:
        print(
            f"Not measured, since they are off in this scenario or cannot yet reach these people: {', '.join(idle)}."
        )
    terminal.print_written(folder.path, folder.written)
