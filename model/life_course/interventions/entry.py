"""The declaration of one intervention."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import NonNegativeInt, SerializerFunctionWrapHandler, model_serializer, model_validator

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.model.shared.declarations import REQUIRED, Declared, choice, flag, integer, number, other
from kinweight.model.shared.errors import InputError, within
from kinweight.model.shared.tables import FIRST_YEAR, LAST_YEAR

_OLDEST = AGES[-1] + YEARS_PER_STEP - 1
ON_BMI = ("bmi_shift", "kcal_shift", "weight_change")
EFFECTS, COSTS = ("crs_shift", *ON_BMI), ("cost", "one_off_cost")
_WHO = ("from_age", "until_age", "group", "sex", "from_bmi", "coverage")


class Intervention(Declared):
    """From one year, and optionally until another: shift some people's CRS or BMI, or replace parameters."""

    from_year: int = integer(REQUIRED, FIRST_YEAR, LAST_YEAR, "The first year in which it applies.")
    until_year: int = integer(LAST_YEAR, FIRST_YEAR, LAST_YEAR, "The last year in which it applies.")
    from_age: int = integer(0, 0, AGES[-1], "The youngest age that it reaches: 0, 5, 10, ...")
    until_age: int = integer(_OLDEST, 0, _OLDEST, "The oldest age that it reaches: 4, 9, 14, ...")
    group: str | NonNegativeInt = other(
        "all", "all, lower, upper, or a class by its name or its level", "The class that it reaches."
    )
    sex: Literal["all", "female", "male"] = choice("all", "The sex that it reaches.")
    from_bmi: float = number(
        0.0, 0, 90, "The lowest BMI that it takes on. Those taken on stay, if they lose weight."
    )
    coverage: float = number(1.0, 0, 1, "The share of those people that it reaches, drawn once for each.")
    crs_shift: float = number(0.0, -10, 10, "Added once to the CRS of each person reached.")
    bmi_shift: float = number(0.0, -20, 20, "Added to BMI while a person is reached.")
    kcal_shift: float = number(0.0, -1000, 1000, "Added to the kilocalories that a person eats each day.")
    weight_change: float = number(0.0, -0.6, 0.6, "The share of body weight that is added, such as -0.125.")
    stopping: float = number(
        0.0, 0, 1, "The share of those on it who stop each year, stop paying, and regain."
    )
    cost: float = number(0.0, 0, 1e12, "For each person and year on it.")
    one_off_cost: float = number(0.0, 0, 1e12, "For each person who is taken on.")
    lasting: bool = flag(False, "The shift of BMI stays for life.")
    fade: float = number(
        0.0, 0, 1, "The share of either shift that is lost each year after a person is first reached."
    )
    draw: NonNegativeInt | Literal["auto"] = other(
        "auto", "auto, or a whole number from 0", "Entries with the same number cover the same people."
    )
    parameters: dict[str, Any] = other(
        {}, "a table of parameters", "Parameters to replace meanwhile, for everyone."
    )

    @property
    def shifts_people(self) -> bool:
        return any(getattr(self, name) for name in (*EFFECTS, *COSTS))

    @property
    def is_averaged(self) -> bool:
        """Its effect changes within a step, so each step takes its mean over the five years that follow."""
        return bool(self.kcal_shift or self.weight_change or (self.bmi_shift and self.stopping))

    @property
    def ends_with_its_years(self) -> bool:
        return bool(self.parameters or (any(getattr(self, name) for name in ON_BMI) and not self.lasting))

    def applies_in(self, year: int) -> bool:
        return self.from_year <= year <= self.until_year

    def includes(self, age: int) -> bool:
        return self.from_age <= min(age, _OLDEST) <= self.until_age

    def left_after(self, years: Any) -> Any:
        """After t years, (1 - fade)^t of a shift is left."""
        return (1 - self.fade) ** years

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.until_year < self.from_year:
            raise InputError(f"until_year {self.until_year} is before from_year {self.from_year}.")
        if (
            self.from_age % YEARS_PER_STEP
            or (self.until_age + 1) % YEARS_PER_STEP
            or self.until_age < self.from_age
        ):
            raise InputError(
                f"ages {self.from_age} to {self.until_age} are not whole age groups, such as 5 to 14."
            )
        if not self.parameters and not self.model_fields_set & {*EFFECTS, *COSTS}:
            raise InputError(
                "it changes nothing. Give crs_shift, bmi_shift, kcal_shift, weight_change or parameters."
            )
        if len(given := [name for name in ON_BMI if getattr(self, name)]) > 1:
            raise InputError(
                f"{given[0]} and {given[1]} are two ways of giving one effect. Keep one of them."
            )
        if self.stopping and (self.crs_shift or self.parameters):
            raise InputError("stopping cannot go with crs_shift or parameters. A crs_shift can fade instead.")
        narrowed = [name for name in _WHO if getattr(self, name) != self.declarations()[name].default]
        if self.parameters and narrowed:
            raise InputError(f"parameters apply to everyone, so they cannot go with {narrowed[0]}.")
        return self

    @model_serializer(mode="wrap")
    def _only_what_was_chosen(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        declarations = self.declarations()
        chosen = {
            name: value for name, value in serialize(self).items() if value != declarations[name].default
        }
        # A shift of zero, as in the control arm of a sweep, must still be there when it is read back.
        return chosen if self.shifts_people or self.parameters else {**chosen, "crs_shift": 0.0}


def check_interventions(entries: Any) -> tuple[Intervention, ...]:
    """A list of interventions, each given as an `Intervention` or as a table of its fields."""
    if not isinstance(entries, list | tuple):
        raise ValueError
    return tuple(_checked(entry, f"entry {position}") for position, entry in enumerate(entries, start=1))


def _checked(entry: Any, place: str) -> Intervention:
    if isinstance(entry, Intervention):
        return entry
    if not isinstance(entry, Mapping):
        raise ValueError
    with within(place):
        return Intervention.checked(entry, "field")
