"""How many children couples have, and what those children inherit."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from kinweight.agents.ages import PARENT_AGES
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.crowd import Crowd
from kinweight.agents.inheritance import (
    chance_of_upper,
    draw_class,
    half_female,
    inherit_class,
    inherit_crs,
    inherit_prs,
    move_class,
)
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
    cohort: Cohort,
    rules: LifeCourseParameters,
    year: int,
    by_class: Floats,
    adult_prevalence: float,
    rng: np.random.Generator,
) -> tuple[Integers, Integers]:
    """The mother's and father's row for each child that this cohort has in this step."""
    women, men = Crowd([cohort]).couples()
    upper = cohort.upper
    relative = relative_fertility(upper[women], upper[men], rules.fertility_differential)
    if by_class.min() < by_class.max() and (weights := by_class[cohort.level[women]]).any():
        relative *= weights / weights.mean()
    if rules.bmi_fertility:
        category = cohort.category(rules.shifts_alter_families)
        relative *= fertility_by_bmi(
            category[women], category[men], fertility_gradient(rules, adult_prevalence)
        )
    births = round_at_random(lifetime_children(relative, rules, year) / len(PARENT_AGES), rng)
    return np.repeat(women, births), np.repeat(men, births)


def class_chances(
    mothers: Integers,
    fathers: Integers,
    female: Flags,
    rules: LifeCourseParameters,
    transitions: Floats | None,
) -> Floats:
    """By child and class, from the parents' levels."""
    if transitions is not None:
        return np.vstack(list(transitions)).take(_origins(mothers, fathers, female, transitions), axis=0)
    upper = chance_of_upper(mothers, fathers, rules.upward_mobility, rules.downward_mobility)
    return np.column_stack([1 - upper, upper])


def _origins(mothers: Integers, fathers: Integers, female: Flags, transitions: Floats) -> Integers:
    """Each child's row among the transitions of girls and then of boys."""
    return np.asarray(np.maximum(mothers, fathers) + len(transitions[0]) * (~female).view(np.int8), np.intp)


def newborns(
    families: list[Family],
    rules: LifeCourseParameters,
    transitions: Floats | None,
    rng: Callable[[str], np.random.Generator],
    sexes: Flags | None = None,
    order: Integers | None = None,
) -> dict[str, Any]:
    """The columns of the children of `families`. Without `sexes`, half are girls. `order` rearranges them.

    Without `transitions` between real classes, the manuscript's rule of mobility holds.
    """

    def in_order(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts) if order is None else np.concatenate(parts)[order]

    def parents(column: Callable[[Cohort, Integers], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        return (
            in_order([column(cohort, mothers) for cohort, mothers, _ in families]),
            in_order([column(cohort, fathers) for cohort, _, fathers in families]),
        )

    mother_id, father_id = parents(lambda cohort, rows: np.add(rows, cohort.first_id, dtype=np.int64))
    size, levels = len(mother_id), parents(lambda cohort, rows: cohort.level[rows])
    female = half_female(size, rng("sex")) if sexes is None else sexes
    if transitions is None:
        origin = inherit_class(levels[0] > 0, levels[1] > 0, rng("class"))
        level = move_class(origin, rules.upward_mobility, rules.downward_mobility, rng("mobility")).astype(
            np.int8
        )
    else:
        level = draw_class(
            np.vstack(list(transitions)), _origins(*levels, female, transitions), rng("mobility")
        )
    return {
        "female": female,
        "prs": inherit_prs(*parents(lambda cohort, rows: cohort.prs[rows]), rng("prs"))
        if rules.genetic_transmission
        else rng("prs").standard_normal(size),
        "crs": inherit_crs(
            *parents(lambda cohort, rows: cohort.crs[rows]), rules.fidelity, rules.fidelity_rule, rng("crs")
        )
        if rules.household_transmission
        else rng("crs").standard_normal(size),
        "residual": rng("residual").standard_normal(size),
        "level": level,
        "mother_id": mother_id,
        "father_id": father_id,
    }
