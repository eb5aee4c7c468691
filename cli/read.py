"""`kinweight read`."""

from pathlib import Path
from typing import Annotated

import typer

from kinweight.cli import reading, terminal

_FIRST_ROWS = 8


def read(
    file: Annotated[Path, typer.Argument(help="A survey, or a table of obesity, diseases or demography.")],
    kind: Annotated[
        str | None,
        typer.Option(
            "--as", metavar="KIND", help="survey, obesity, diseases, age-structure, life-table or fertility."
        ),
    ] = None,
    country: reading.Country = None,
    where: reading.Where = None,
    sheet: reading.Sheet = None,
    header_row: reading.HeaderRow = None,
    columns: reading.Columns = None,
    survey_weight: reading.SurveyWeight = None,
    missing: reading.Missing = None,
    scale: reading.Scale = None,
    height_unit: reading.HeightUnit = None,
    weight_unit: reading.WeightUnit = None,
) -> None:
    """Show how a data file is understood."""
    from kinweight.batch.fitting.understanding import understand

    how = reading.chosen_reading(
        columns, survey_weight, missing, height_unit, weight_unit, scale, where, sheet, header_row
    )
    found = understand(file, how, country or "", kind)
    print(f"{file} is read as {found.kind}.", *found.lines, sep="\n")
    terminal.print_table("The first values:", found.values.head(_FIRST_ROWS))
