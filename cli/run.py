"""`kinweight run`."""

from pathlib import Path
from typing import Annotated

import typer

from kinweight.cli import options


def run(
    file: Annotated[
        Path | None,
        typer.Argument(help="A scenario file, united-states, a run.json to repeat, or a checkpoint."),
    ] = None,
    model: options.Model = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Make N independent runs and draw their mean with a band.")
    ] = None,
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Runs behind the intervals, if parameters are uncertain. Default: 100; 0 for none.",
        ),
    ] = None,
    histories: Annotated[
        bool, typer.Option("--histories", help="Also write each person's life course and the pedigree.")
    ] = False,
    save_at: Annotated[
        list[int] | None,
        typer.Option(metavar="STEP", help="Write a checkpoint at this step; repeat for more."),
    ] = None,
    ages: options.Ages = None,
    sex: options.Sex = None,
    year: options.Year = None,
    group: options.Group = None,
    out: options.Out = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """Run a scenario or a country.

    Run a model and write results.csv, figure.png and run.json.
    """
    from kinweight.cli.planning import plan_run

    plan = plan_run(file, model, settings, seed, replicates, histories, save_at or [], draws)
    from kinweight.batch.running.runs import chosen_people
    from kinweight.cli.running import carry_out

    carry_out(plan, chosen_people(plan.scenario, ages, sex, year, group=group), out, force, jobs, vector)
