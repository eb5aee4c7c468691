"""How many children couples have, and what those children inherit."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from kinweight.agents.ages import PARENT_AGES
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.inheritance import half_female, inherit_class, inherit_crs, inherit_prs, move_class
from kinweight.model.life_course.events.births.fertility_by_bmi import fertility_by_bmi, fertility_gradient
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.streams import round_at_random
from kinweight.model.shared.tables import interpolate

REPLACEMENT_CHILDREN = 2.0
# A cohort of parents, with the mother's and the father's row in it for each child.
Family: TypeAlias = tuple[Cohort, Integers, Integers]


def relative_fertility(mother_upper: Flags, father_upper: Flags | Floats, differential: float) -> Floats:
    """f / F = 1 + phi (1 - i - j), with i and j the parents' classes."""
    return 1 + differential * (1.0 - mother_upper - father_upper)


def lifetime_children(relative: Floats, rules: LifeCourseParameters, year: int) -> Floats:
    """f for each couple of one cohort. At replacement, F is whatever makes them average two children."""
    if rules.total_fertility != "replacement":
        return relative * interpolate(rules.total_fertility, year)
    return relative * (REPLACEMENT_CHILDREN / relative.mean()) if relative.any() else relative


def parents_of_births(
    cohort: Cohort, rules: LifeCourseParameters, year: int, adult_prevalence: float, rng: np.random.Generator
) -> tuple[Integers, Integers]:
    """The mother's and father's row for each child that this cohort has in this step."""
    women, men = cohort.couples()
    relative = relative_fertility(cohort.upper[women], cohort.upper[men], rules.fertility_differential)
    if rules.bmi_fertility:
        category = cohort.category()
        relative *= fertility_by_bmi(
            category[women], category[men], fertility_gradient(rules, adult_prevalence)
        )
    births = round_at_random(lifetime_children(relative, rules, year) / len(PARENT_AGES), rng)
    return np.repeat(women, births), np.repeat(men, births)


def newborns(
    families: list[Family],
    rules: LifeCourseParameters,
    rng: Callable[[str], np.random.Generator],
    sexes: Flags | None = None,
    order: Integers | None = None,
) -> dict[str, Any]:
    """The columns of the children of `families`. Without `sexes`, half are girls. `order` rearranges them."""

    def in_order(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts) if order is None else np.concatenate(parts)[order]

    def parents(column: Callable[[Cohort, Integers], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        return (
            in_order([column(cohort, mothers) for cohort, mothers, _ in families]),
            in_order([column(cohort, fathers) for cohort, _, fathers in families]),
        )

    mother_id, father_id = parents(lambda cohort, rows: np.add(rows, cohort.first_id, dtype=np.int64))
    origin = inherit_class(*parents(lambda cohort, rows: cohort.upper[rows]), rng("class"))
    size = len(mother_id)
    return {
        "female": half_female(size, rng("sex")) if sexes is None else sexes,
        "prs": inherit_prs(*parents(lambda cohort, rows: cohort.prs[rows]), rng("prs"))
        if rules.genetic_transmission
        else rng("prs").standard_normal(size),
        "crs": inherit_crs(
            *parents(lambda cohort, rows: cohort.crs[rows]), rules.fidelity, rules.fidelity_rule, rng("crs")
        )
        if rules.household_transmission
        else rng("crs").standard_normal(size),
        "residual": rng("residual").standard_normal(size),
        "upper": move_class(origin, rules.upward_mobility, rules.downward_mobility, rng("mobility")),
        "mother_id": mother_id,
        "father_id": father_id,
    }
