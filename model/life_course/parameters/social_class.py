"""The classes, and movement between them."""

from typing import Annotated

from kinweight.model.life_course.parameters.sources import OURS
from kinweight.model.shared.declarations import Declared, number, other
from kinweight.model.shared.tables import (
    BySex,
    Table,
    by_age,
    or_by_sex,
)

_MOBILITY = "data: fathers and sons in England and Wales (Hauser 1984), a substitute for the authors' table"


class ClassParameters(Declared):
    upper_share: float = number(
        0.5, 0, 1, "The share of founders in the upper class.",
        group="Social class", source="tuned", fixed_at_start=True,
    )  # fmt: skip
    class_crs_correlation: float = number(
        0.8, -1, 1, "How strongly a high CRS goes with the lower class among the founders.",
        group="Social class", symbol="r", source="tuned", fixed_at_start=True,
    )  # fmt: skip
    upward_mobility: float = number(
        0.33, 0, 1, "The chance that a child from the lower class joins the upper.",
        group="Social class", source=_MOBILITY,
    )  # fmt: skip
    downward_mobility: float = number(
        0.36, 0, 1, "The chance that a child from the upper class joins the lower.",
        group="Social class", source=_MOBILITY,
    )  # fmt: skip
    class_gap: Annotated[Table | BySex | float, or_by_sex(by_age(-20, 20))] = other(
        0.0, "a number from -20 to 20, or a table of such numbers by age; or one for each sex",
        "A direct effect of class: how much higher BMI is in the lower class, apart from CRS.",
        group="Social class", unit="kg/m2", source=OURS,
    )  # fmt: skip
