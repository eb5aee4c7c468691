"""Diseases, quality of life and the costs of care."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from kinweight.model.shared.declarations import REQUIRED, Declared, number, other
from kinweight.model.shared.errors import InputError, shown, within
from kinweight.model.shared.tables import BySex, Table, by_age, number_or_word, or_by_sex

_CURVE = "a number from {} to {}, or a table of such numbers by age; or one for each sex"
_MOST_MONEY, _MOST_DISEASES = 1e12, 30
# A disease gives its name to a column of health.csv.
_TAKEN = ("year", "ages", "sex", "bmi", "people")
Curve = Table | BySex | float


class Disease(Declared):
    prevalence: Annotated[Curve, or_by_sex(by_age(0, 0.95))] = other(
        REQUIRED, _CURVE.format(0, 0.95), "The share of people who have it."
    )
    year: Annotated[int | Literal["start"], number_or_word(0, 9999, "start", whole=True)] = other(
        "start", "a year, or start", "When that prevalence was measured."
    )
    risk: Annotated[Curve, or_by_sex(by_age(0.2, 10))] = other(
        REQUIRED, _CURVE.format(0.2, 10), "The relative risk of getting it, for each 5 units of BMI."
    )
    risk_from_bmi: float = number(25.0, 10, 35, "The BMI from which that risk rises.")
    risk_above_35: Annotated[float | Literal["same"], number_or_word(0.2, 10, "same")] = other(
        "same", "same, or a number from 0.2 to 10", "The relative risk for each 5 units from 35 to 50."
    )
    mortality_ratio: float = number(1.0, 1, 20, "The death rate of those who have it, over that of others.")
    cost: float = number(0.0, 0, _MOST_MONEY, "What it adds to a year's health care.")
    utility: float = number(0.0, -1, 0, "What it takes from the quality of a year of life.")


def _check_diseases(diseases: Any) -> dict[str, Disease]:
    if not isinstance(diseases, Mapping) or not 0 < len(diseases) <= _MOST_DISEASES:
        raise ValueError
    checked = {}
    for name, disease in diseases.items():
        if not re.fullmatch(r"[a-z][a-z0-9_]*", str(name)) or name in _TAKEN:
            raise InputError(f"{shown(name)} cannot name a disease. Use a word such as kidney_disease.")
        if not isinstance(disease, Mapping | Disease):
            raise InputError(f"{name} must be a table, with at least a prevalence and a risk.")
        with within(name):
            checked[name] = disease if isinstance(disease, Disease) else Disease.checked(disease, "field")
    return checked


class Health(Declared):
    """A year's cost and utility are a baseline, plus a term for each unit of BMI over 25, plus one for each disease."""

    diseases: Annotated[dict[str, Disease], BeforeValidator(_check_diseases)] = other(
        REQUIRED, f"a table for each of 1 to {_MOST_DISEASES} diseases", "The diseases, by name."
    )
    baseline_cost: Annotated[Curve, or_by_sex(by_age(0, _MOST_MONEY))] = other(
        0.0, _CURVE.format(0, _MOST_MONEY), "A year's health care with none of them, and a BMI up to 25."
    )
    baseline_utility: Annotated[Curve, or_by_sex(by_age(0, 1))] = other(
        1.0, _CURVE.format(0, 1), "The quality of such a year."
    )
    cost_per_bmi: float = number(0.0, 0, _MOST_MONEY, "Added for each unit of an adult's BMI over 25.")
    utility_per_bmi: float = number(0.0, -0.02, 0, "The same for its quality.")
    currency: str = other("units of money", "text, in quotes", "The currency and the year of its prices.")
    per_dollar: Annotated[float | Literal["unknown"], number_or_word(1e-6, 1e9, "unknown")] = other(
        "unknown",
        "a number above 0",
        "What care that costs a dollar in the United States costs in that currency.",
    )
    threshold: float = number(100_000.0, 1e-6, _MOST_MONEY, "The most that a QALY is taken to be worth.")
    borrowed: list[str] = other(
        [], "a list of fields", "Those that are the United States', for lack of others."
    )
    source: str = other("", "text, in quotes", "Where the figures come from.")

    @property
    def worth_of_a_qaly(self) -> float:
        return float(self.price("threshold", self.threshold))

    def price(self, field: str, amount: Any) -> Any:
        """A borrowed amount is in dollars."""
        return amount * self.per_dollar if field in self.borrowed and self.per_dollar != "unknown" else amount


def _check_health(value: Any) -> Any:
    return Health.checked(value, "field") if isinstance(value, Mapping) else value


_SCALE = "choice: 1 takes the tables as they are"


class HealthParameters(Declared):
    health: Annotated[Health | Literal["none"], BeforeValidator(_check_health)] = other(
        "none", "none, or a table of diseases and costs", "What people fall ill with, and what that costs.",
        group="Health", source="yours", fixed_at_start=True,
    )  # fmt: skip
    disease_risk_scale: float = number(
        1.0, 0, 3, "Multiplies the logarithm of every disease's relative risk by BMI.",
        group="Health", source=_SCALE, fixed_at_start=True,
    )  # fmt: skip
    cost_scale: float = number(
        1.0, 0, 10, "Multiplies what BMI and the diseases add to the cost of care.",
        group="Health", source=_SCALE, fixed_at_start=True,
    )  # fmt: skip
    utility_scale: float = number(
        1.0, 0, 3, "Multiplies what BMI and the diseases take from the quality of life.",
        group="Health", source=_SCALE, fixed_at_start=True,
    )  # fmt: skip
    discount_rate: float = number(
        0.03, 0, 0.2, "By how much less a cost or a QALY counts for each year that it lies ahead.",
        group="Health", source="choice: the usual rate in the United States", fixed_at_start=True,
    )  # fmt: skip

    @property
    def disease_names(self) -> tuple[str, ...]:
        return () if self.health == "none" else tuple(self.health.diseases)
