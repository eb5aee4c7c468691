"""`kinweight estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from kinweight.cli import reading, terminal


def estimate(
    what: Annotated[
        str, typer.Argument(metavar="mating|fertility", help="mating needs couples; fertility needs women.")
    ],
    files: Annotated[
        list[Path], typer.Argument(help="Tables with a row for each. Several are stacked, or joined by id.")
    ],
    survey_weight: reading.SurveyWeight = None,
    columns: reading.Columns = None,
    missing: reading.Missing = None,
    scale: reading.Scale = None,
    height_unit: reading.HeightUnit = None,
    weight_unit: reading.WeightUnit = None,
    where: reading.Where = None,
    sheet: reading.Sheet = None,
    header_row: reading.HeaderRow = None,
    min_age: Annotated[int, typer.Option(metavar="N", help="For fertility: the youngest women to use.")] = 20,
    max_age: Annotated[int, typer.Option(metavar="N", help="For fertility: the oldest.")] = 110,
) -> None:
    """Estimate mate choice or fertility gaps.

    Estimate assortative mating (omega), or the obesity gap in fertility (phi), from your data.
    """
    from kinweight.batch import estimate_fertility, estimate_mating
    from kinweight.model.shared.errors import InputError, unknown_name

    if what not in ("mating", "fertility"):
        raise InputError(unknown_name("thing to estimate", what, ("mating", "fertility")))
    how = reading.chosen_reading(
        columns, survey_weight, missing, height_unit, weight_unit, scale, where, sheet, header_row
    )
    found = (
        estimate_mating(files, how)
        if what == "mating"
        else estimate_fertility(files, how, min_age=min_age, max_age=max_age)
    )
    terminal.print_table(
        "Assortative mating" if what == "mating" else "Fertility and obesity", found.table.reset_index()
    )
    print("\n".join([*found.notes, *found.account]))
