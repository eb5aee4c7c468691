"""The parameters of Kinweight's own extensions to the life-course model."""

from typing import Annotated, Any, Literal

from kinweight.model.shared.declarations import Declared, choice, flag, number, other
from kinweight.model.shared.tables import BySex, Table, by_age, by_year, number_or_word, or_by_sex

_OURS = "choice: our extension"


class ExtensionParameters(Declared):
    """At these defaults, every extension is off."""

    genetic_transmission: bool = flag(
        True, "Whether PRS comes from the parents. When off, each child's is drawn afresh like a founder's.",
        group="Extension: transmission", source=_OURS,
    )  # fmt: skip
    household_transmission: bool = flag(
        True, "The same for CRS, which still affects BMI.", group="Extension: transmission", source=_OURS
    )
    maternal_effect: float = number(
        0.0, -1, 1, "A child's lifelong gain in BMI for each unit that the mother is above the mean for her age.",
        group="Extension: transmission", symbol="m", source=_OURS,
    )  # fmt: skip
    genetic_share: Annotated[float | Literal["none"], number_or_word(0, 1, "none")] = other(
        "none", "none, or a share from 0 to 1",
        "The share of BMI's variance that comes from PRS. It divides the joint spread of beta, gamma and sigma anew.",
        group="Extension: transmission", source=_OURS,
    )  # fmt: skip
    household_share: Annotated[float | Literal["none"], number_or_word(0, 1, "none")] = other(
        "none",
        "none, or a share from 0 to 1",
        "The same for CRS.",
        group="Extension: transmission",
        source=_OURS,
    )
    bmi_persistence: Annotated[Table | float, by_age(0, 1)] = other(
        1.0, "a number from 0 to 1, or a table of such numbers by age",
        "How much of the BMI that neither score explains lasts into the next age group. At 1 it is for life.",
        group="Extension: BMI over a life", symbol="rho", source=_OURS,
    )  # fmt: skip
    partner_sharing: float = number(
        0.0, 0, 1, "The correlation of partners' chance changes in BMI. It needs a persistence under 1.",
        group="Extension: BMI over a life", source=_OURS,
    )  # fmt: skip
    peers: Literal["class", "present_class", "friends"] = choice(
        "class",
        "Who pulls on CRS at 20-24: one's class as the founders were, one's class as it is now, or one's own friends.",
        group="Extension: friends", source=_OURS,
    )  # fmt: skip
    friend_count: float = number(
        6.0,
        0,
        200,
        "With friends as peers, their mean number.",
        group="Extension: friends",
        symbol="k",
        source=_OURS,
    )
    friend_homophily: float = number(
        0.5, 0, 1, "The share of friendships that are sought within one's class. The rest are with anyone.",
        group="Extension: friends", symbol="h", source=_OURS,
    )  # fmt: skip
    bmi_fertility: float = number(
        0.0, -1, 1, "How much more fertile heavier couples are, on top of the class gap.",
        group="Extension: births and deaths", symbol="psi", source=_OURS,
    )  # fmt: skip
    bmi_fertility_threshold: Annotated[float | Literal["none"], number_or_word(0, 1, "none")] = other(
        "none", "none, or a share from 0 to 1", "The adult prevalence below which that gradient has the opposite sign.",
        group="Extension: births and deaths", symbol="T", source=_OURS,
    )  # fmt: skip
    bmi_fertility_width: float = number(
        0.05, 0.001, 1, "How far from the threshold the gradient reaches three quarters of its size.",
        group="Extension: births and deaths", symbol="w", source=_OURS,
    )  # fmt: skip
    obesity_hazard_ratio: float = number(
        1.0, 0.1, 10, "The death rate of people with obesity over that of the rest, who follow the survival table.",
        group="Extension: births and deaths", symbol="HR", source=_OURS,
    )  # fmt: skip
    bmi_mortality: float = number(
        0.0, 0, 3,
        "How strongly deaths rise with BMI: at 1, the published hazard ratios are taken as causal. Total deaths still "
        "meet the life table.",
        group="Extension: births and deaths", source="data at 1: Global BMI Mortality Collaboration 2016",
    )  # fmt: skip
    bmi_mortality_at_80: float = number(
        0.55, 0, 1, "How much of that gradient is left from age 80. It starts to weaken at 60.",
        group="Extension: births and deaths", source=_OURS,
    )  # fmt: skip
    underweight_mortality: bool = flag(
        False, "Also take the higher mortality under BMI 20 as causal, although illness explains much of it.",
        group="Extension: births and deaths", source=_OURS,
    )  # fmt: skip
    mortality_reference: dict[str, Any] = other(
        {}, "a table of parameters",
        "The BMI curves under which deaths meet the life table. Those left out are the scenario's own, before any "
        "intervention.",
        group="Extension: births and deaths", source=_OURS, fixed_at_start=True,
    )  # fmt: skip
    baseline_shift: Annotated[Table | BySex | float, or_by_sex(by_year(-20, 20))] = other(
        0.0, "a number from -20 to 20, or a table of such numbers by year; or one for each sex",
        "What the environment adds to baseline BMI.",
        group="Extension: environment", unit="kg/m2", source=_OURS,
    )  # fmt: skip
    exposure: Annotated[Table | BySex | float, or_by_sex(by_age(-5, 5))] = other(
        1.0, "a number from -5 to 5, or a table of such numbers by age; or one for each sex",
        "Multiplies baseline_shift at each age: at 0.5, that age gains half as much.",
        group="Extension: environment", source=_OURS,
    )  # fmt: skip
    penetrance: Annotated[Table | BySex | float, or_by_sex(by_year(0, 10))] = other(
        1.0, "a number from 0 to 10, or a table of such numbers by year; or one for each sex",
        "Multiplies the effect of PRS, beta.",
        group="Extension: environment", source=_OURS,
    )  # fmt: skip
    spread: Annotated[Table | BySex | float, or_by_sex(by_year(0, 10))] = other(
        1.0, "a number from 0 to 10, or a table of such numbers by year; or one for each sex",
        "Multiplies every deviation from baseline BMI.",
        group="Extension: environment", source=_OURS,
    )  # fmt: skip
    skew: Annotated[Table | BySex | float, or_by_sex(by_age(0, 0.5))] = other(
        0.0, "a number from 0 to 0.5, or a table of such numbers by age; or one for each sex",
        "Stretches the upper tail of BMI, as in real populations. 0 leaves it symmetric; adults have about 0.06.",
        group="Extension: shape of BMI", symbol="s", source=_OURS,
    )  # fmt: skip
    class_gap: Annotated[Table | BySex | float, or_by_sex(by_age(-20, 20))] = other(
        0.0, "a number from -20 to 20, or a table of such numbers by age; or one for each sex",
        "A direct effect of class: how much higher BMI is in the lower class, apart from CRS.",
        group="Extension: shape of BMI", unit="kg/m2", source=_OURS,
    )  # fmt: skip
