"""`kinweight compare`."""

from pathlib import Path
from typing import Annotated

import typer

from kinweight.cli import options


def compare(
    base: Annotated[Path, typer.Argument(help="The scenario to compare against. Its seed is used for both.")],
    other: Annotated[
        Path | None, typer.Argument(help="The other scenario, unless --policy is given.")
    ] = None,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="One of `kinweight policies`, or a file. Repeat it to rank several.",
        ),
    ] = None,
    start_year: Annotated[
        int | None,
        typer.Option("--start-year", "--from-year", metavar="YEAR", help="When the policy starts."),
    ] = None,
    coverage: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share of those who qualify that it reaches.")
    ] = None,
    price: Annotated[
        float | None,
        typer.Option(metavar="AMOUNT", help="Its cost for each person: a year, or once if it is paid once."),
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Pairs of runs. Default: the base's, or 30, or its draws.")
    ] = None,
    outcome: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column of results.csv to compare.")
    ] = "obesity",
    age: options.Age = None,
    ages: options.Ages = None,
    sex: options.Sex = None,
    year: options.Year = None,
    group: options.Group = None,
    out: options.Out = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """What a policy or another scenario would change."""
    from kinweight.agents.ages import HEADLINE_AGE
    from kinweight.batch.running.runs import chosen_people
    from kinweight.cli.comparing import Asked, carry_out, chosen_sides
    from kinweight.model.life_course.records.totals import OUTCOMES
    from kinweight.model.shared.errors import check_names
    from kinweight.model.shared.tables import checked_age

    of_policy = {"start_year": start_year, "coverage": coverage, "price": price}
    sides = chosen_sides(base, other, policies or [], of_policy, settings, seed)
    age_group, selection = checked_age(HEADLINE_AGE if age is None else age), None
    if ages or sex or group or year is not None or outcome in OUTCOMES:
        selection, *_ = [chosen_people(side, ages, sex, year, age, group) for side in sides]
        check_names("outcome for a range of ages", [outcome] if selection else [], OUTCOMES)
    carry_out(sides, Asked(outcome, selection, age_group, year), replicates, out, force, jobs, vector)
