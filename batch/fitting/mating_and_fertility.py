"""Estimate the strength of mate choice, and of the fertility gap, from a user's file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import ADULT_CUTOFFS, CATEGORIES, OBESITY_CUTOFF
from kinweight.batch.data.reading.table import Reading
from kinweight.batch.data.surveys.people import Paths, effective_size, listed, read_people
from kinweight.model.shared.confidence import TAILS_95, Z_95
from kinweight.model.shared.errors import InputError, assume
from kinweight.model.shared.people import People
from kinweight.model.shared.streams import stream

_RESAMPLES = 10_000
# Aldea et al. (2023), Table S2 and equations S13-S14.
_OMEGA_PER_CORRELATION = 0.62
_GAP_PER_PHI = (0.5, 3.0)
_MOST_EDUCATION_LEVELS = 8

_INTERVALS = (
    "Intervals are 95%, and take the rows as independent. In a clustered survey the true ones are wider."
)


@dataclass(frozen=True)
class Estimate:
    """`table` is indexed by quantity and has `estimate`, `low` and `high`."""

    table: pd.DataFrame
    notes: list[str]
    account: list[str]


def omega_of(couples: Floats) -> Floats:
    """From shares of couples by category (the last two axes): (same - chance) / (1 - chance).

    This is equation S12, pooled over the categories, with each sex's own shares.
    """
    chance = (couples.sum(axis=-1) * couples.sum(axis=-2)).sum(axis=-1)
    return np.asarray(
        (np.trace(couples, axis1=-2, axis2=-1) - chance) / np.where(chance < 1, 1 - chance, np.nan)
    )


def couples_by_category(hers: Floats, his: Floats, weights: Floats | None = None) -> Floats:
    count = len(CATEGORIES)
    cells = np.bincount(
        np.digitize(hers, ADULT_CUTOFFS) * count + np.digitize(his, ADULT_CUTOFFS), weights, count**2
    )
    return np.asarray(cells / cells.sum()).reshape(count, count)


def estimate_mating(path: Paths, reading: Reading | None = None) -> Estimate:
    """omega for mating by BMI category, with a bootstrap interval, from a row for each couple."""
    couples = read_people(
        listed(path),
        ("mother_bmi", "father_bmi"),
        ("family", "pregnant", "survey_weight"),
        reading or Reading(),
    )
    weights = _weights(couples, "mother_bmi", "father_bmi")
    if "family" in couples.frame:
        again = (
            couples.frame.duplicated(["family", "mother_bmi", "father_bmi"]) & couples.frame["family"].notna()
        )
        couples.leave_out(again, "a further row of the same couple")
    couples.at_least(20, "as couples")
    hers, his, weight = (
        np.asarray(column, dtype=np.float64)
        for column in (couples.frame["mother_bmi"], couples.frame["father_bmi"], weights[couples.frame.index])
    )
    shares, size = couples_by_category(hers, his, weight), max(round(effective_size(weight)), 4)
    if np.isnan(omega := float(omega_of(shares))) or not (np.ptp(hers) and np.ptp(his)):
        raise InputError(
            f"{couples.first_file}: BMI varies too little among these couples to show any sorting."
        )
    resampled = (
        stream(0, "bootstrap").multinomial(size, shares.ravel(), _RESAMPLES).reshape(-1, *shares.shape) / size
    )
    covariance = np.cov(hers, his, aweights=weight)
    z = np.arctanh(
        np.clip(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]), -0.999999, 0.999999)
    )
    correlation = np.tanh(z + np.array([0, -1, 1]) * Z_95 / np.sqrt(size - 3))
    rows = {
        "omega": [omega, *np.nanquantile(omega_of(resampled), TAILS_95)],
        "correlation of BMI": list(correlation),
        "omega as 0.62 x the correlation": list(_OMEGA_PER_CORRELATION * correlation),
    }
    notes = [_INTERVALS, 'Use omega as assortative_mating, with mating_by = "bmi" in the life-course model.']
    notes.append("The last row is Aldea et al.'s rule of thumb, which runs higher than omega itself.")
    if np.abs(shares.sum(axis=0) - shares.sum(axis=1)).sum() / 2 > 0.1:
        notes.append(
            "Women's and men's categories differ much, which holds omega down. The correlation is not affected."
        )
    return Estimate(_table(rows), notes, couples.account())


def estimate_fertility(
    path: Paths,
    reading: Reading | None = None,
    *,
    min_age: float = ADULT_AGE,
    max_age: float = 110,
) -> Estimate:
    """How many more children women with obesity have borne, at the same age and education, and the phi it implies."""
    from statsmodels.regression.linear_model import WLS

    women = read_people(
        listed(path), ("age", "bmi", "children"), ("sex", "education", "survey_weight"), reading or Reading()
    )
    if "sex" in women.frame:
        women.leave_out(women.frame["sex"] != 1, "not recorded as women")
    women.need("age")
    women.leave_out(~women.frame["age"].between(min_age, max_age), f"age outside {min_age:g} to {max_age:g}")
    counts = women.frame["children"]
    if counts.isna().mean() > 0.15 and (counts < 0.5).sum() < 0.05 * counts.count():
        assume(
            f"{women.first_file}: the number of children is often empty and hardly ever 0. If the survey skips the "
            "question for women without children, the gap is that among mothers only: fill in their zeros."
        )
    graded = "education" in women.frame and pd.api.types.is_numeric_dtype(women.frame["education"])
    if "education" in women.frame and not graded:
        women.drop(women.frame["education"].isna(), "education missing")
    weights = _weights(women, "bmi", "children", *(["education"] if graded else []))
    women.at_least(50, "as women")
    frame = women.frame
    has_obesity = frame["bmi"] >= OBESITY_CUTOFF
    if min(has_obesity.sum(), (~has_obesity).sum()) < 5:
        raise InputError(
            f"{women.first_file}: at least five women with obesity, and five without, are needed."
        )
    controls = [pd.get_dummies(frame["age"] // YEARS_PER_STEP), frame["age"] % YEARS_PER_STEP]
    if "education" in frame:
        many = frame["education"].nunique() > _MOST_EDUCATION_LEVELS and graded
        controls.append(frame["education"] if many else pd.get_dummies(frame["education"], drop_first=True))
    design = np.column_stack([has_obesity, *controls]).astype(float)
    design = design[:, design.any(axis=0)]
    fit = WLS(frame["children"].to_numpy(), design, weights.to_numpy()).fit(cov_type="HC1")
    gap = np.array([fit.params[0], *fit.conf_int()[0]])
    # With random mating, a woman's children rise by phi / 2 for each category that she is heavier.
    categories_apart = 3 - np.average(
        np.digitize(frame["bmi"][~has_obesity], ADULT_CUTOFFS), weights=weights[~has_obesity]
    )
    rows = {
        "gap in children ever born": list(gap),
        "phi nearest to zero (gap / 3)": list(gap / _GAP_PER_PHI[1]),
        "phi furthest from zero (gap / 0.5)": list(gap / _GAP_PER_PHI[0]),
        "phi if mating is random": list(2 * gap / categories_apart),
    }
    notes = [
        "Adjusted for "
        f"age{' and education' if 'education' in frame else ' only: there is no education column'}.",
        _INTERVALS,
        "phi is the generation models' fertility_differential, and the life-course model's bmi_fertility.",
        "This is an association. Only BMI from before the births selects, and childbearing can itself raise BMI. In "
        "NHANES, women with obesity in midlife have more children, but women who had obesity at 25 have fewer. "
        "For bmi_fertility, use BMI from early adulthood if you have it (--column bmi=NAME).",
    ]
    return Estimate(_table(rows), notes, women.account())


def _weights(people: People, *needed: str) -> "pd.Series[float]":
    people.need(*needed, *(["survey_weight"] if "survey_weight" in people.frame else []))
    return people.frame.get("survey_weight", pd.Series(1.0, people.frame.index))


def _table(rows: dict[str, list[float]]) -> pd.DataFrame:
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="quantity"), ["estimate", "low", "high"]
    )
