"""The equation of BMI, its course over a life, and the environment that moves it."""

from typing import Annotated, Any, Literal

from kinweight.agents.arrays import Floats
from kinweight.model.life_course.parameters.sources import OURS
from kinweight.model.shared.declarations import Declared, number, other
from kinweight.model.shared.tables import (
    BySex,
    Table,
    by_age,
    by_year,
    interpolate,
    number_or_word,
    or_by_sex,
)

_BMI = "kg/m2"
Effect = Annotated[Table | BySex | float | Literal["default"], or_by_sex(by_age(-20, 20, "default"))]


def _curve(low: int, high: int) -> str:
    return f"default, a number from {low} to {high}, or a table of such numbers by age; or one for each sex"


class BmiParameters(Declared):
    gxe: float = number(
        0.4, 0, 2, "Gene-environment interaction: extra BMI when both genetic and cultural risk are high.",
        group="BMI", symbol="I", unit=_BMI, source="choice",
    )  # fmt: skip
    alpha: Annotated[Table | BySex | float | Literal["default"], or_by_sex(by_age(10, 60, "default"))] = other(
        "default", _curve(10, 60), "Baseline BMI by age.",
        group="BMI", unit=_BMI, source="given (shape); tuned (level)",
    )  # fmt: skip
    beta: Effect = other(
        "default", _curve(-20, 20), "The effect on BMI of one unit of polygenic risk score (PRS), by age.",
        group="BMI", unit=_BMI, source="given (shape); choice (level: published midlife effects are 1.1-1.3)",
    )  # fmt: skip
    gamma: Effect = other(
        "default", _curve(-20, 20), "The effect on BMI of one unit of CRS, by age.",
        group="BMI", unit=_BMI, source="given (shape); tuned (level)",
    )  # fmt: skip
    gamma_lower: Effect = other(
        "default", _curve(-20, 20), "Replaces gamma for the lower class.",
        group="BMI", unit=_BMI, source="given",
    )  # fmt: skip
    gamma_upper: Effect = other(
        "default", _curve(-20, 20), "Replaces gamma for the upper class.",
        group="BMI", unit=_BMI, source="given",
    )  # fmt: skip
    sigma: Annotated[Table | BySex | float | Literal["default"], or_by_sex(by_age(0, 20, "default"))] = other(
        "default", _curve(0, 20), "The SD of the BMI that neither score explains, by age.",
        group="BMI", unit=_BMI, source="data (level: Aldea et al. 2023); choice (shape)",
    )  # fmt: skip
    skew: Annotated[Table | BySex | float, or_by_sex(by_age(0, 0.5))] = other(
        0.0, "a number from 0 to 0.5, or a table of such numbers by age; or one for each sex",
        "Stretches the upper tail of BMI, as in real populations. 0 leaves it symmetric; adults have about 0.06.",
        group="BMI", symbol="s", source=OURS,
    )  # fmt: skip
    skew_until: Annotated[Table | float | Literal["none"], by_age(20, 100, "none")] = other(
        "none", "none, a number from 20 to 100, or a table of such numbers by age",
        "The BMI past which the skew stretches the tail no further, which keeps the highest values plausible.",
        group="BMI", unit=_BMI, source=OURS,
    )  # fmt: skip
    genetic_share: Annotated[float | Literal["none"], number_or_word(0, 1, "none")] = other(
        "none", "none, or a share from 0 to 1",
        "The share of BMI's variance that comes from PRS. It divides the joint spread of beta, gamma and sigma anew.",
        group="BMI", source=OURS,
    )  # fmt: skip
    household_share: Annotated[float | Literal["none"], number_or_word(0, 1, "none")] = other(
        "none",
        "none, or a share from 0 to 1",
        "The same for CRS.",
        group="BMI",
        source=OURS,
    )
    bmi_persistence: Annotated[Table | float, by_age(0, 1)] = other(
        1.0, "a number from 0 to 1, or a table of such numbers by age",
        "How much of the BMI that neither score explains lasts into the next age group. At 1 it is for life.",
        group="BMI", symbol="rho", source=OURS,
    )  # fmt: skip
    maturity: Annotated[Table | float, by_age(0, 1)] = other(
        1.0, "a number from 0 to 1, or a table of such numbers by age",
        "How far the causes of adult BMI act already at an age. It multiplies the scores' share of the variance, and "
        "bmi_persistence, and leaves the spread as it is.",
        group="BMI", source=OURS,
    )  # fmt: skip
    partner_sharing: float = number(
        0.0, 0, 1, "The correlation of partners' chance changes in BMI. It needs a persistence under 1.",
        group="BMI", source=OURS,
    )  # fmt: skip

    baseline_shift: Annotated[Table | BySex | float, or_by_sex(by_year(-20, 20))] = other(
        0.0, "a number from -20 to 20, or a table of such numbers by year; or one for each sex",
        "What the environment adds to baseline BMI.",
        group="Environment", unit="kg/m2", source=OURS,
    )  # fmt: skip
    exposure: Annotated[Table | BySex | float, or_by_sex(by_age(-5, 5))] = other(
        1.0, "a number from -5 to 5, or a table of such numbers by age; or one for each sex",
        "Multiplies baseline_shift at each age: at 0.5, that age gains half as much.",
        group="Environment", source=OURS,
    )  # fmt: skip
    penetrance: Annotated[Table | BySex | float, or_by_sex(by_year(0, 10))] = other(
        1.0, "a number from 0 to 10, or a table of such numbers by year; or one for each sex",
        "Multiplies the effect of PRS, beta.",
        group="Environment", source=OURS,
    )  # fmt: skip
    spread: Annotated[Table | BySex | float, or_by_sex(by_year(0, 10))] = other(
        1.0, "a number from 0 to 10, or a table of such numbers by year; or one for each sex",
        "Multiplies every deviation from baseline BMI.",
        group="Environment", source=OURS,
    )  # fmt: skip

    def persistence_from(self, ages: Any) -> Floats:
        """How much of the residual lasts from these ages into the next."""
        return interpolate(self.bmi_persistence, ages) * interpolate(self.maturity, ages)
