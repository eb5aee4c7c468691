"""Changes that take effect part of the way through a run."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from kinweight.model.declarations import REQUIRED, Declared, integer, other
from kinweight.model.errors import InputError, within
from kinweight.model.tables import FIRST_YEAR, LAST_YEAR


class Intervention(Declared):
    """From one year, and optionally until another, replace some parameters."""

    from_year: int = integer(REQUIRED, FIRST_YEAR, LAST_YEAR, "The first year in which it applies.")
    until_year: int = integer(LAST_YEAR, FIRST_YEAR, LAST_YEAR, "The last year in which it applies.")
    parameters: dict[str, Any] = other({}, "a table of parameters", "Parameters to replace meanwhile.")

    def applies_in(self, year: int) -> bool:
        return self.from_year <= year <= self.until_year

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.until_year < self.from_year:
            raise InputError(f"until_year {self.until_year} is before from_year {self.from_year}.")
        if not self.parameters:
            raise InputError("it changes nothing. Give parameters.")
        return self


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
