"""The options that say how to read a user's table."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from kinweight.batch import Reading

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help="Name a column, as in bmi=imc; NAME none ignores it. Repeat for more.",
    ),
]
SurveyWeight = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The column of survey weights, or none.")
]
Missing = Annotated[
    list[float] | None, typer.Option(metavar="CODE", help="A number that means missing. Repeat for more.")
]
HeightUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="cm, m or in, to work out BMI from height.")
]
WeightUnit = Annotated[str | None, typer.Option(metavar="UNIT", help="kg or lb, for the column body_weight.")]


def chosen_reading(
    columns: list[str] | None,
    survey_weight: str | None,
    missing: list[float] | None,
    height_unit: str | None = None,
    weight_unit: str | None = None,
) -> "Reading":
    from kinweight.batch import Reading
    from kinweight.batch.running.scenarios import split_settings
    from kinweight.model.shared.errors import within

    with within("--column"):
        chosen = {role.replace("-", "_"): name for role, name in split_settings(columns or []).items()}
    if survey_weight is not None:
        chosen["survey_weight"] = survey_weight
    return Reading(chosen, missing or (), height_unit, weight_unit)
