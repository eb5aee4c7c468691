"""`kinweight families`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from kinweight.cli import options, terminal
from kinweight.cli.figures import save_figure


def families(
    file: Annotated[Path | None, typer.Argument(help="A life-course scenario, or united-states.")] = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    out: options.Out = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """Measure how alike relatives are.

    Measure how alike relatives are, and how BMI tracks over a life, beside real values.
    """
    from kinweight.cli.inputs import chosen_scenario

    scenario = chosen_scenario(file, settings, seed=seed)
    from kinweight.batch.families.measures import MEASURES
    from kinweight.batch.families.resemblance import measure_families
    from kinweight.batch.files.output import output_folder
    from kinweight.viz.figures.analyses.likeness_of_relatives import plot_families
    from kinweight.viz.wording import percent, with_interval

    with output_folder(out, "families", ["families.csv", "figure.png"], force) as folder:
        result = measure_families(scenario)
        result.table.to_csv(folder.file("families.csv"), index=False)
        save_figure(lambda: plot_families(result), folder, vector)
    shown = result.table[["measure"]].assign(simulated="", real="")
    for index, row in enumerate(result.table.to_dict("records")):
        show = percent if MEASURES[row["measure"]].kind == "share" else "{:z.2f}".format
        shown.loc[index, "simulated"] = with_interval([row["simulated"]], [row["low"]], [row["high"]], show)[
            0
        ]
        shown.loc[index, "real"] = "-" if math.isnan(row["real"]) else show(row["real"])
    steps = result.scenario.parameters["steps"]
    terminal.print_table(f"Families over {steps} steps of one run, with 95% sampling intervals", shown)
    terminal.print_written(folder.path, folder.written)
