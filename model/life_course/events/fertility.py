"""How many children couples have, and the cohort that those children form."""

from collections.abc import Callable

import numpy as np

from kinweight.agents.ages import PARENT_AGES
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.bmi import BmiTerms
from kinweight.agents.cohort import Cohort
from kinweight.agents.inheritance import half_female, inherit_class, inherit_crs, inherit_prs, move_class
from kinweight.model.life_course.extensions.bmi_fertility import fertility_by_bmi, fertility_gradient
from kinweight.model.life_course.extensions.maternal import maternal_shift
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.streams import round_at_random
from kinweight.model.shared.tables import interpolate

REPLACEMENT_CHILDREN = 2.0


def relative_fertility(mother_upper: Flags, father_upper: Flags, differential: float) -> Floats:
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


def newborn_cohort(
    families: list[tuple[Cohort, Integers, Integers]],
    rules: LifeCourseParameters,
    rng: Callable[[str], np.random.Generator],
    *,
    birth_step: int,
    first_id: int,
    terms: BmiTerms,
) -> Cohort:
    """The children of `families`: each a parents' cohort with the mothers' and fathers' rows in it."""

    def parents(column: Callable[[Cohort, Integers], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        return (
            np.concatenate([column(cohort, mothers) for cohort, mothers, _ in families]),
            np.concatenate([column(cohort, fathers) for cohort, _, fathers in families]),
        )

    mother_id, father_id = parents(lambda cohort, rows: np.add(rows, cohort.first_id, dtype=np.int64))
    origin = inherit_class(*parents(lambda cohort, rows: cohort.upper[rows]), rng("class"))
    children = Cohort(
        birth_step=birth_step,
        first_id=first_id,
        age=0,
        terms=terms,
        female=half_female(len(mother_id), rng("sex")),
        prs=inherit_prs(*parents(lambda cohort, rows: cohort.prs[rows]), rng("prs")),
        crs=inherit_crs(
            *parents(lambda cohort, rows: cohort.crs[rows]), rules.fidelity, rules.fidelity_rule, rng("crs")
        ),
        residual=rng("residual").standard_normal(len(mother_id)),
        upper=move_class(origin, rules.upward_mobility, rules.downward_mobility, rng("mobility")),
        mother_id=mother_id,
        father_id=father_id,
    )
    if not rules.genetic_transmission:
        children.prs[:] = rng("prs").standard_normal(len(children))
    if not rules.household_transmission:
        children.crs[:] = rng("crs").standard_normal(len(children))
    if rules.maternal_effect:
        shifts = [maternal_shift(cohort, mothers, rules.maternal_effect) for cohort, mothers, _ in families]
        children.add_to_bmi(np.concatenate(shifts), lasting=True)
    return children
