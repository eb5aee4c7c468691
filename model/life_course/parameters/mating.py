"""Who pairs with whom."""

from typing import Literal

from kinweight.model.shared.declarations import Declared, choice, flag, number


class MatingParameters(Declared):
    assortative_mating: float = number(
        0.2, 0, 1, "The share of people who choose a partner from their own group. The rest pair at random.",
        group="Mate choice", symbol="omega", source="choice: studies of couples give 0.06-0.25",
    )  # fmt: skip
    mating_by: Literal["class", "bmi", "blended"] = choice(
        "class", "What makes a group: social class, BMI category, or class first and then BMI (blended).",
        group="Mate choice", source="given",
    )  # fmt: skip
    bmi_assortment: float = number(
        0.2, 0, 1, "With blended mating, the share who also choose a partner of their own BMI category.",
        group="Mate choice", source="choice",
    )  # fmt: skip
    shifts_alter_families: bool = flag(
        True,
        "Whether an intervention's shift in BMI changes who pairs with whom and who has children. When off, both "
        "follow the BMI that people would have had without it.",
        group="Mate choice", source="choice",
    )  # fmt: skip
