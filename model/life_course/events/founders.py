"""The population at step 0."""

import math
from statistics import NormalDist

import numpy as np

from kinweight.agents.ages import AGES, age_index
from kinweight.agents.arrays import Flags, Floats
from kinweight.agents.bmi import BmiTerms
from kinweight.agents.cohort import NOBODY, Cohort
from kinweight.agents.inheritance import half_female
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.streams import stream
from kinweight.model.shared.tables import Table


def cohort_sizes(population: int, age_shares: Table) -> dict[int, int]:
    """Share the founders out by largest remainder, so that the groups sum to `population`."""
    shares = np.array([age_shares.get(age, 0.0) for age in AGES])
    exact = population * (shares / shares.sum())
    sizes = np.floor(exact).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: population - sizes.sum()]] += 1
    return dict(zip(AGES, sizes.tolist(), strict=True))


def founder_class(crs: Floats, correlation: float, upper_share: float, rng: np.random.Generator) -> Flags:
    """Upper class when -r CRS + sqrt(1 - r^2) u is in the top `upper_share` of the standard normal."""
    if upper_share in (0, 1):
        return np.full(len(crs), bool(upper_share))
    standing = -correlation * crs + math.sqrt(1 - correlation**2) * rng.standard_normal(len(crs))
    return standing > -NormalDist().inv_cdf(upper_share)


def founder_cohorts(parameters: LifeCourseParameters, terms: dict[int, BmiTerms], seed: int) -> list[Cohort]:
    """One cohort for each age group, oldest first, with ids that count up from 1."""
    cohorts, first_id = [], 1
    for age, size in reversed(cohort_sizes(parameters.population, parameters.age_shares).items()):
        birth_step = -age_index(age)
        rng = stream(seed, "founders", birth_step)
        prs, crs, residual = (rng.standard_normal(size) for _ in range(3))
        female = half_female(size, rng)
        upper = founder_class(crs, parameters.class_crs_correlation, parameters.upper_share, rng)
        unknown = np.broadcast_to(np.int64(NOBODY), size)
        cohorts.append(
            Cohort(birth_step, first_id, age, terms[age], female, prs, crs, residual, upper, unknown, unknown)
        )
        first_id += size
    return cohorts
