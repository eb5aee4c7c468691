"""All the parameters of the life-course model together, with the checks that span several."""

import json
from functools import lru_cache
from typing import Annotated, Any, Self, cast

from pydantic import BeforeValidator, ValidationInfo, field_validator, model_validator

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.model.life_course.interventions.entry import Intervention, check_interventions
from kinweight.model.life_course.interventions.identity import coverage_draws
from kinweight.model.life_course.interventions.timing import replaced_in
from kinweight.model.life_course.parameters.births import BirthParameters
from kinweight.model.life_course.parameters.bmi import BmiParameters
from kinweight.model.life_course.parameters.class_tables import check_against_classes, check_group
from kinweight.model.life_course.parameters.deaths import DeathParameters
from kinweight.model.life_course.parameters.health import HealthParameters
from kinweight.model.life_course.parameters.mating import MatingParameters
from kinweight.model.life_course.parameters.peers import PeerParameters
from kinweight.model.life_course.parameters.run import RunParameters
from kinweight.model.life_course.parameters.social_class import ClassParameters
from kinweight.model.shared.declarations import other
from kinweight.model.shared.errors import InputError, check_names, within
from kinweight.model.shared.remembering import once_for_each
from kinweight.model.shared.tables import (
    LAST_YEAR,
)


# Fields are listed from the last base to the first.
class LifeCourseParameters(
    HealthParameters,
    DeathParameters,
    BmiParameters,
    ClassParameters,
    PeerParameters,
    BirthParameters,
    MatingParameters,
    RunParameters,
):
    """Every parameter of `LifeCourseModel`."""

    interventions: Annotated[tuple[Intervention, ...], BeforeValidator(check_interventions)] = other(
        (), "a list of interventions", "Changes that take effect during the run.",
        group="Interventions", source="choice", fixed_at_start=True,
    )  # fmt: skip

    @property
    def population_limit(self) -> int:
        """`max_population`, with auto worked out."""
        return max(5_000_000, 3 * self.population) if self.max_population == "auto" else self.max_population

    def year_of(self, step: int) -> int:
        return self.start_year + YEARS_PER_STEP * step

    @property
    def step_years(self) -> range:
        return range(self.start_year, self.year_of(self.steps) + 1, YEARS_PER_STEP)

    @property
    def shifts(self) -> list[tuple[int, Intervention, int]]:
        """The interventions that shift people, each with its position and its draw for coverage."""
        entries = self.interventions
        return [
            (k, entries[k], draw) for k, draw in coverage_draws(entries).items() if entries[k].shifts_people
        ]

    def ever_sets(self, name: str, until: int = LAST_YEAR) -> bool:
        """Whether a parameter is on, or is switched on by an intervention that starts by some year."""
        changed = (entry.parameters.get(name) for entry in self.interventions if entry.from_year <= until)
        return bool(getattr(self, name)) or any(changed)

    @property
    def rules_read_statistics(self) -> bool:
        """Whether births depend on the last step's counts."""
        return self.projection != "none" or self.ever_sets("bmi_fertility")

    def in_force(self, year: int) -> Self:
        """The parameters in one year, with those that interventions replace."""
        changes = replaced_in(year, self.interventions)
        if not changes:
            return self
        known, key = _changed_copies(self), repr(changes)
        if key not in known:
            known[key] = self.replaced(**changes, interventions=())
        return cast(Self, known[key])

    def under(self, reference: dict[str, Any]) -> Self:
        """Without interventions, and with the values of one of the two references."""
        values = _checked_reference(json.dumps(reference))
        return self.model_copy(
            update=values | {"mortality_reference": {}, "class_reference": {}, "interventions": ()}
        )

    @field_validator("interventions")
    @classmethod
    def _check_their_parameters(cls, entries: tuple[Intervention, ...]) -> tuple[Intervention, ...]:
        checked = []
        for position, entry in enumerate(entries, start=1):
            with within(f"entry {position}"):
                checked.append(entry.model_copy(update={"parameters": cls.checked_rules(entry.parameters)}))
        return tuple(checked)

    @field_validator("mortality_reference", "class_reference")
    @classmethod
    def _check_the_reference(cls, changes: dict[str, Any]) -> dict[str, Any]:
        return cls.checked_rules(changes) if changes else {}

    @model_validator(mode="after")
    def _check_together(self, info: ValidationInfo) -> Self:
        if not info.context:
            self._check_classes()
        if self.population > self.population_limit:
            raise InputError(f"max_population must be at least population ({self.population:,}).")
        if sum(share for share in (self.genetic_share, self.household_share) if share != "none") > 1 + 1e-9:
            raise InputError("genetic_share and household_share cannot add up to more than 1.")
        if self.projection != "none" and (
            self.start_year % YEARS_PER_STEP or self.start_year < self.projection.year
        ):
            raise InputError(
                f"start_year cannot be {self.start_year} in this projection. "
                f"Allowed: a year divisible by five, from {self.projection.year}."
            )
        return self

    def _check_classes(self) -> None:
        if self.upper_from != "default":
            with within("upper_from"):
                check_names("class above the lowest", [self.upper_from], self.classes[1:])
        check_against_classes(vars(self), self.classes)
        for name in ("mortality_reference", "class_reference"):
            with within(name):
                check_against_classes(getattr(self, name), self.classes)
        for position, entry in enumerate(self.interventions, start=1):
            with within(f"interventions: entry {position}"):
                check_against_classes(entry.parameters, self.classes)
                check_group(entry.group, self.social_classes)

    @classmethod
    def checked_rules(cls, changes: dict[str, Any]) -> dict[str, Any]:
        """Check changes that are to be made during a run, and return them in plain types."""
        declarations = cls.declarations()
        for name in changes:
            if name in declarations and declarations[name].fixed_at_start:
                raise InputError(f"{name} is fixed when a run starts and cannot change during it.")
        values = cls.checked(changes, is_part=True).plain()
        return {name: values[name] for name in changes}


@once_for_each
def _changed_copies(_: LifeCourseParameters) -> dict[str, Any]:
    """A check takes longer than a small run's step."""
    return {}


@lru_cache(maxsize=8)
def _checked_reference(as_json: str) -> dict[str, Any]:
    """Every draw of a scenario has the same references, and their tables are slow to check."""
    reference = json.loads(as_json)
    values = LifeCourseParameters.checked(reference, is_part=True)
    return {name: getattr(values, name) for name in reference}
