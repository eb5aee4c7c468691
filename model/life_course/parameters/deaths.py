"""Survival, and how it depends on BMI."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from kinweight.model.life_course.demography import default_tables
from kinweight.model.life_course.parameters.sources import OURS, UN
from kinweight.model.shared.declarations import Declared, flag, number, other
from kinweight.model.shared.tables import (
    Table,
    check_survival,
)

_SURVIVAL = "a table of chances by age, for every age from 30 to 90"
Survival = Annotated[Table, BeforeValidator(check_survival)]


class DeathParameters(Declared):
    survival_women: Survival = other(
        default_tables.SURVIVAL_WOMEN_2015_2020, _SURVIVAL, "A woman's chance of reaching the next age group.",
        group="Deaths", source=f"{UN}, 2015-2020",
    )  # fmt: skip
    survival_men: Survival = other(
        default_tables.SURVIVAL_MEN_2015_2020, _SURVIVAL, "A man's chance of reaching the next age group.",
        group="Deaths", source=f"{UN}, 2015-2020",
    )  # fmt: skip
    obesity_hazard_ratio: float = number(
        1.0, 0.1, 10, "The death rate of people with obesity over that of the rest, who follow the survival table.",
        group="Deaths", symbol="HR", source=OURS,
    )  # fmt: skip
    bmi_mortality: float = number(
        0.0, 0, 3,
        "How strongly deaths rise with BMI: at 1, the published hazard ratios are taken as causal. Total deaths still "
        "meet the life table.",
        group="Deaths", source="data at 1: Global BMI Mortality Collaboration 2016",
    )  # fmt: skip
    bmi_mortality_at_80: float = number(
        0.55, 0, 1, "How much of that gradient is left from age 80. It starts to weaken at 60.",
        group="Deaths", source=OURS,
    )  # fmt: skip
    mortality_lag: float = number(
        0.0, 0, 30, "The mean delay before an intervention's change in BMI is felt in the risk of death.",
        group="Deaths", unit="years", source=OURS, fixed_at_start=True,
    )  # fmt: skip
    underweight_mortality: bool = flag(
        False, "Also take the higher mortality under BMI 20 as causal, although illness explains much of it.",
        group="Deaths", source=OURS,
    )  # fmt: skip
    mortality_reference: dict[str, Any] = other(
        {}, "a table of parameters",
        "The BMI curves under which deaths meet the life table, and diseases their prevalence. Those left out are "
        "the scenario's own, before any intervention.",
        group="Deaths", source=OURS, fixed_at_start=True,
    )  # fmt: skip
