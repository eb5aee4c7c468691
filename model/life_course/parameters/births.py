"""How many children people have, and what those inherit."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from kinweight.model.life_course.parameters.sources import OURS
from kinweight.model.shared.declarations import Declared, choice, flag, number, other, plain_python
from kinweight.model.shared.errors import check_names
from kinweight.model.shared.tables import (
    Table,
    by_year,
    in_range,
    number_or_word,
)


def _check_passed_on(value: Any) -> Any:
    if isinstance(value, Mapping):
        check_names("parent", value, ("mother", "father"))
        value = {parent: plain_python(value.get(parent)) for parent in ("mother", "father")}
    shares = value.values() if isinstance(value, dict) else [value]
    if not (all(in_range(share, 0, 1) for share in shares) or (isinstance(value, str) and value == "none")):
        raise ValueError
    return value


vars(_check_passed_on)["bounds"] = 0, 1


class BirthParameters(Declared):
    fertility_differential: float = number(
        0.25, -1, 1,
        "How much more fertile lower-class couples are. At 1, upper-class couples have no children; "
        "below 0 they have more.",
        group="Fertility", symbol="phi", source="choice",
    )  # fmt: skip
    total_fertility: Annotated[Table | float | Literal["replacement"], by_year(0, 20, "replacement")] = other(
        "replacement", "replacement, a number from 0 to 20, or a table of such numbers by year",
        "Children who survive to adulthood, for a couple of mixed class. replacement scales it so that "
        "each cohort's couples average two. In a projection it is births for each woman, and replacement follows "
        "the country's tables.",
        group="Fertility", symbol="F", unit="children", source="choice",
    )  # fmt: skip
    bmi_fertility: float = number(
        0.0, -1, 1, "How much more fertile heavier couples are, on top of the class gap.",
        group="Fertility", symbol="psi", source=OURS,
    )  # fmt: skip
    bmi_fertility_threshold: Annotated[float | Literal["none"], number_or_word(0, 1, "none")] = other(
        "none", "none, or a share from 0 to 1", "The adult prevalence below which that gradient has the opposite sign.",
        group="Fertility", symbol="T", source=OURS,
    )  # fmt: skip
    bmi_fertility_width: float = number(
        0.05, 0.001, 1, "How far from the threshold the gradient reaches three quarters of its size.",
        group="Fertility", symbol="w", source=OURS,
    )  # fmt: skip

    cultural_transmission: bool = flag(
        True, "Whether the cultural risk score (CRS) affects BMI. When off, only genes and chance do.",
        group="Inheritance", source="given",
    )  # fmt: skip
    fidelity: float = number(
        0.5, 0, 1, "How faithfully children copy their parents' CRS. At 1 they copy it exactly.",
        group="Inheritance", symbol="nu",
        source="choice: keeps the variance of CRS at 1 when peers have no pull",
    )  # fmt: skip
    fidelity_rule: Literal["noise", "decay"] = choice(
        "noise", "What low fidelity does: add noise to the parents' CRS, or also shrink it towards 0 (decay).",
        group="Inheritance", source="given (noise); choice (decay)",
    )  # fmt: skip
    genetic_transmission: bool = flag(
        True, "Whether PRS comes from the parents. When off, each child's is drawn afresh like a founder's.",
        group="Inheritance", source=OURS,
    )  # fmt: skip
    household_transmission: bool = flag(
        True, "The same for CRS, which still affects BMI.", group="Inheritance", source=OURS
    )
    maternal_effect: float = number(
        0.0, -1, 1, "A child's lifelong gain in BMI for each unit that the mother is above the mean for her age.",
        group="Inheritance", symbol="m", source=OURS,
    )  # fmt: skip
    passed_on: Annotated[dict[str, float] | float | Literal["none"], BeforeValidator(_check_passed_on)] = other(
        "none", "none, a share from 0 to 1, or a table with one for mother and one for father",
        "The share that a child keeps of what interventions have done to its parents' BMI. With none, the "
        "manuscript's rule holds: a change in CRS is passed on whole, and any other not at all.",
        group="Inheritance", source=OURS,
    )  # fmt: skip
