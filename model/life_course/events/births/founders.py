"""The population at step 0."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtri

from kinweight.agents.ages import AGES, age_index
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.columns import NOBODY
from kinweight.agents.inheritance import half_female
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.social_classes import class_shares
from kinweight.model.shared.streams import stream


def shared_out(total: int, shares: Floats) -> Integers:
    """By largest remainder, so that the parts sum to `total`."""
    exact = total * (shares / shares.sum())
    sizes = np.floor(exact).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: total - sizes.sum()]] += 1
    return np.asarray(sizes)


def founder_class(
    crs: Floats, female: Flags, correlation: float, shares: Floats, rng: np.random.Generator
) -> Integers:
    """Classes are bands of the standard normal -r CRS + sqrt(1 - r^2) u, with the `shares` of each sex."""
    standing = -correlation * crs + math.sqrt(1 - correlation**2) * rng.standard_normal(len(crs))
    cuts = -ndtri(shares[:, :0:-1].cumsum(axis=1)[:, ::-1].clip(0, 1))
    hers, his = (sum((standing > cut).view(np.int8) for cut in of_sex) for of_sex in cuts)
    return np.asarray(his + (hers - his) * female, np.int8)


def without_parents(
    size: int, sexes: Flags | None, birth_step: int, rules: LifeCourseParameters, rng: np.random.Generator
) -> dict[str, Any]:
    """The columns of founders or immigrants. Without `sexes`, half are female."""
    prs, crs, residual = (rng.standard_normal(size) for _ in range(3))
    female = half_female(size, rng) if sexes is None else sexes
    shares = class_shares(rules, [birth_step])[:, 0]
    level = founder_class(crs, female, rules.class_crs_correlation, shares, rng)
    unknown = np.broadcast_to(np.int64(NOBODY), size)
    return {
        "female": female, "prs": prs, "crs": crs, "residual": residual, "level": level,
        "mother_id": unknown, "father_id": unknown,
    }  # fmt: skip


def stylised_founders(parameters: LifeCourseParameters, seed: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """The age and the columns of each cohort, oldest first."""
    sizes = shared_out(parameters.population, np.array([parameters.age_shares.get(age, 0.0) for age in AGES]))
    for age, size in zip(AGES[::-1], sizes.tolist()[::-1], strict=True):
        yield (
            age,
            without_parents(
                size, None, -age_index(age), parameters, stream(seed, "founders", -age_index(age))
            ),
        )
