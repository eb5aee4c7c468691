"""The parameters of the life-course model."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.model.life_course.demography import default_tables
from kinweight.model.life_course.demography.country_rates import Projection, check_projection
from kinweight.model.life_course.interventions.entry import Intervention, check_interventions
from kinweight.model.life_course.interventions.identity import coverage_draws
from kinweight.model.life_course.interventions.timing import replaced_in
from kinweight.model.life_course.parameters.extensions import ExtensionParameters
from kinweight.model.shared.declarations import Declared, choice, flag, integer, number, other
from kinweight.model.shared.errors import InputError, within
from kinweight.model.shared.tables import (
    LAST_YEAR,
    BySex,
    Table,
    by_age,
    by_year,
    check_age_shares,
    check_survival,
    number_or_word,
    or_by_sex,
)

MOST_FOUNDERS = 100_000_000
MOST_PEOPLE = 300_000_000
MOST_STEPS = 10_000

_UN = "data: United States, UN World Population Prospects 2019"
_MOBILITY = "data: fathers and sons in England and Wales (Hauser 1984), a substitute for the authors' table"
_PEER_CRS = "given (rule); tuned (the founders' values follow from class_crs_correlation and upper_share)"
_SURVIVAL = "a table of chances by age, for every age from 30 to 90"
_BMI = "kg/m2"

Effect = Annotated[Table | BySex | float | Literal["default"], or_by_sex(by_age(-20, 20, "default"))]
PeerCrs = Annotated[float | Literal["founders"], number_or_word(-10, 10, "founders")]
Survival = Annotated[Table, BeforeValidator(check_survival)]


def _curve(low: int, high: int) -> str:
    return f"default, a number from {low} to {high}, or a table of such numbers by age; or one for each sex"


class _PublishedParameters(Declared):
    """The parameters of the rules as their authors state them."""

    population: int = integer(
        10_000, 2, MOST_FOUNDERS, "How many founders there are. More people give less noise.",
        group="Run", symbol="Z", unit="people", source="choice", fixed_at_start=True,
    )  # fmt: skip
    steps: int = integer(
        50, 0, MOST_STEPS, "How many five-year steps to run.",
        group="Run", unit="steps", source="given", fixed_at_start=True,
    )  # fmt: skip
    start_year: int = integer(
        1950, 0, 9999, "The calendar year of step 0.",
        group="Run", unit="year", source="given", fixed_at_start=True,
    )  # fmt: skip
    max_population: Annotated[int | Literal["auto"], number_or_word(2, MOST_PEOPLE, "auto", whole=True)] = other(
        "auto", f"auto, or a whole number from 2 to {MOST_PEOPLE:,}",
        "The run stops once more people than this are alive. auto is 5,000,000 or three times the "
        "founders, whichever is more.",
        group="Run", unit="people", source="choice", fixed_at_start=True,
    )  # fmt: skip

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

    cultural_transmission: bool = flag(
        True, "Whether the cultural risk score (CRS) affects BMI. When off, only genes and chance do.",
        group="Household and peers", source="given",
    )  # fmt: skip
    fidelity: float = number(
        0.5, 0, 1, "How faithfully children copy their parents' CRS. At 1 they copy it exactly.",
        group="Household and peers", symbol="nu",
        source="choice: keeps the variance of CRS at 1 when peers have no pull",
    )  # fmt: skip
    fidelity_rule: Literal["noise", "decay"] = choice(
        "noise", "What low fidelity does: add noise to the parents' CRS, or also shrink it towards 0 (decay).",
        group="Household and peers", source="given (noise); choice (decay)",
    )  # fmt: skip
    parental_weight: float = number(
        0.5, 0, 1, "The share of the childhood CRS that is kept at 20-24. The rest comes from peers.",
        group="Household and peers", symbol="a", source="choice",
    )  # fmt: skip
    peer_crs_lower: PeerCrs = other(
        "founders", "founders, or a number from -10 to 10",
        "The CRS that peers pull the lower class towards. founders is that class's expected CRS at step 0.",
        group="Household and peers", source=_PEER_CRS,
    )  # fmt: skip
    peer_crs_upper: PeerCrs = other(
        "founders", "founders, or a number from -10 to 10", "The same for the upper class.",
        group="Household and peers", source=_PEER_CRS,
    )  # fmt: skip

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

    age_shares: Annotated[Table, BeforeValidator(check_age_shares)] = other(
        default_tables.AGE_SHARES_1950, "a table of shares or counts by age",
        "The founders' age structure. A group that is left out is empty.",
        group="Demography", source=f"{_UN}, 1950", fixed_at_start=True,
    )  # fmt: skip
    survival_women: Survival = other(
        default_tables.SURVIVAL_WOMEN_2015_2020, _SURVIVAL, "A woman's chance of reaching the next age group.",
        group="Demography", source=f"{_UN}, 2015-2020",
    )  # fmt: skip
    survival_men: Survival = other(
        default_tables.SURVIVAL_MEN_2015_2020, _SURVIVAL, "A man's chance of reaching the next age group.",
        group="Demography", source=f"{_UN}, 2015-2020",
    )  # fmt: skip
    projection: Annotated[Projection | Literal["none"], BeforeValidator(check_projection)] = other(
        "none", "none, or what [demography] with projection = true makes",
        "A real country's people, deaths, births and migration through time, in place of the three tables above.",
        group="Demography", source="yours", fixed_at_start=True,
    )  # fmt: skip


class LifeCourseParameters(ExtensionParameters, _PublishedParameters):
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
        return self.replaced(**changes, interventions=()) if changes else self

    @field_validator("interventions")
    @classmethod
    def _check_their_parameters(cls, entries: tuple[Intervention, ...]) -> tuple[Intervention, ...]:
        checked = []
        for position, entry in enumerate(entries, start=1):
            with within(f"entry {position}"):
                checked.append(entry.model_copy(update={"parameters": cls.checked_rules(entry.parameters)}))
        return tuple(checked)

    @field_validator("mortality_reference")
    @classmethod
    def _check_the_reference(cls, changes: dict[str, Any]) -> dict[str, Any]:
        return cls.checked_rules(changes) if changes else {}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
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

    @classmethod
    def checked_rules(cls, changes: dict[str, Any]) -> dict[str, Any]:
        """Check changes that are to be made during a run, and return them in plain types."""
        declarations = cls.declarations()
        for name in changes:
            if name in declarations and declarations[name].fixed_at_start:
                raise InputError(f"{name} is fixed when a run starts and cannot change during it.")
        values = cls.checked(changes).plain()
        return {name: values[name] for name in changes}
