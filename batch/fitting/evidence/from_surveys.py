"""The evidence in surveys: all of them pooled for the pattern by age, and each one's prevalence with its error."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from kinweight.agents.ages import ADULT_AGE, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import obesity_cutoff, skewed
from kinweight.batch.data.surveys.people import effective_size
from kinweight.batch.fitting.bmi.by_age import by_sex, class_gaps, covered_ages, fit_shapes
from kinweight.batch.fitting.bmi.distribution import Shape, unskewed
from kinweight.batch.fitting.bmi.life_stages import ADULTS, CHILDREN, STAGE_AGES, Stage
from kinweight.batch.fitting.evidence.classes import class_evidence
from kinweight.batch.fitting.evidence.common_form import Evidence, StageEvidence
from kinweight.batch.fitting.evidence.respondents import BY_EDUCATION
from kinweight.batch.fitting.evidence.sampling_error import covariance_over_clusters, has_clusters
from kinweight.batch.fitting.trend.forecast import Series, probit
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.tables import SEXES

FEWEST_IN_A_YEAR = 50
# An older survey says less about today's pattern by age: half as much for each so many years.
_HALF_WEIGHT_YEARS = 8
_WHOLE_ADULTHOOD = 70


def survey_evidence(people: pd.DataFrame) -> Evidence:
    """`people` has age, group, bmi, female, year and weight; and may have level, upper, stratum and psu."""
    people = people.assign(obesity=_has_obesity(people))
    women, men = by_sex(people).values()
    sides = [women] if men is women else [women, men]
    pooled = [_pooled(side) for side in sides]
    stages = {stage: _stage_evidence(stage, people, pooled) for stage in STAGE_AGES}
    if (adults := stages[ADULTS]) is None or len(np.unique(adults.series.years)) < people["year"].nunique():
        raise InputError(
            f"a trend needs {FEWEST_IN_A_YEAR} adults a year, at ages that all years share. "
            "To pool the years instead, use --column year=none."
        )
    evidence = Evidence(adults, stages[CHILDREN], _observed(people))
    if BY_EDUCATION in people.attrs and people["level"].nunique() > 1:
        return replace(evidence, classes=class_evidence(pooled))
    if "upper" not in people or people["upper"].nunique() < 2:
        return evidence
    classed = people[people["upper"].notna()]
    gaps = [
        class_gaps(side[side["upper"].notna() & side["group"].isin(list(shapes))], shapes)
        for side, shapes in pooled
    ]
    share = round(float(np.average(classed["upper"], weights=classed["weight"])), 3)
    return replace(evidence, upper_share=share, class_gaps=(gaps[0], gaps[-1]))


def _has_obesity(people: pd.DataFrame) -> "pd.Series[bool]":
    girls, boys = (
        people["group"].map({age: obesity_cutoff(age, female) for age in people["group"].unique()})
        for female in (True, False)
    )
    return people["bmi"] >= boys + people["female"].fillna(0.5) * (girls - boys)


def _pooled(people: pd.DataFrame) -> tuple[pd.DataFrame, dict[int, Shape]]:
    """Everyone, with each year brought to a common level and spread; and their BMI by age.

    The new column `log_spread` says what was taken out.
    """
    weights = people["weight"] * 0.5 ** ((people["year"].max() - people["year"]) / _HALF_WEIGHT_YEARS)
    people = people.assign(weight=weights, log_spread=0.0)
    shapes = fit_shapes(people)
    if people["year"].nunique() == 1:
        return people, shapes
    people = people[people["group"].isin(list(shapes))].copy()
    curves = pd.DataFrame([astuple(shape) for shape in shapes.values()], list(shapes))
    for _, part in people.groupby(["year", people["group"] >= ADULT_AGE]):
        if len(part) >= FEWEST_IN_A_YEAR:
            median, spread, skew = curves.loc[part["group"]].to_numpy().T
            excess = part["bmi"].to_numpy() - median
            # As in the model, a year's shift lies outside the skew and its spread inside.
            for _ in range(5):
                scores = unskewed(excess, spread, skew) / spread
                excess = excess - spread * np.average(scores, weights=part["weight"])
            widening = max(np.sqrt(np.average(scores**2, weights=part["weight"])), 0.01)
            people.loc[part.index, "bmi"] = median + skewed(spread * scores / widening, skew)
            people.loc[part.index, "log_spread"] = np.log(widening)
    return people, fit_shapes(people)


def _stage_evidence(
    stage: str, people: pd.DataFrame, pooled: list[tuple[pd.DataFrame, dict[int, Shape]]]
) -> StageEvidence | None:
    """Prevalence is standardised to one mix of the ages that all years and both sexes share."""
    ages = {age for age in STAGE_AGES[stage] if age and all(age in shapes for _, shapes in pooled)}
    years = []
    for year, survey in people.groupby("year"):
        present = [side[(side["year"] == year) & side["group"].isin(ages)] for side, _ in pooled]
        if min(map(len, present)) >= FEWEST_IN_A_YEAR:
            years.append(survey)
            ages = ages.intersection(covered_ages(survey), *(set(part["group"]) for part in present))
    if not years or not ages:
        return None
    last = years[-1][years[-1]["group"].isin(ages)]
    mix = {
        int(str(age)): float(weight)
        for age, weight in (last.groupby("group")["weight"].sum() / last["weight"].sum()).items()
    }
    rows, covariances = [], []
    for survey in years:
        parts = [
            side[(side["year"] == survey["year"].iloc[0]) & side["group"].isin(ages)] for side, _ in pooled
        ]
        shares, covariance = standardised_shares(parts, mix, survey)
        density = np.exp(-(probit(shares) ** 2) / 2) / np.sqrt(2 * np.pi)
        covariances.append(covariance / np.outer(density, density))
        for sex, (part, share) in enumerate(zip(parts, shares, strict=True)):
            error = np.hypot(effective_size(part["weight"]) ** -0.5, 0.01)
            rows.append((part["year"].iloc[0], sex, probit(share), part["log_spread"].iloc[0], error))
    when, sexes, probits, log_spreads, errors = np.array(rows, dtype=np.float64).T
    women, men = (
        Stage(female, {age: shape for age, shape in shapes.items() if age in STAGE_AGES[stage]}, mix)
        for female, (_, shapes) in ((True, pooled[0]), (False, pooled[-1]))
    )
    return StageEvidence(
        (women, men),
        Series(when, sexes.astype(int), probits, np.asarray(block_diag(*covariances))),
        log_spreads,
        errors,
    )


def standardised_shares(
    parts: list[pd.DataFrame], mix: dict[int, float], survey: pd.DataFrame
) -> tuple[Floats, Floats]:
    """Each part's share with obesity, and their covariance by linearisation, over any strata and clusters.

    A design with few clusters gives a noisy estimate, so no variance is put below that of independent people.
    """
    shares, influence = [], pd.DataFrame(0.0, survey.index, range(len(parts)))
    for k, part in enumerate(parts):
        weights = part["weight"] * part["group"].map(mix) / part.groupby("group")["weight"].transform("sum")
        # Half a person on either side keeps a share off 0 and 1.
        edge = 0.5 / len(part)
        shares.append(float(np.clip(weights @ part["obesity"], edge, 1 - edge)))
        influence.loc[part.index, k] = weights * (part["obesity"] - shares[-1])
    independent = np.maximum(
        (influence**2).sum().to_numpy(), [edge * (1 - edge) / len(part) for part in parts]
    )
    if not has_clusters(survey):
        return np.array(shares), np.diag(independent)
    covariance, _ = covariance_over_clusters(influence, survey)
    return np.array(shares), covariance + np.diag((independent - np.diag(covariance)).clip(0))


def _observed(people: pd.DataFrame) -> dict[str, dict[str, dict[str, float]]]:
    """Each survey's own, unstandardised shares."""
    oldest = int(people.loc[people["year"] == people["year"].max(), "group"].max())
    adults = ADULTS if oldest >= _WHOLE_ADULTHOOD else f"{ADULT_AGE}-{oldest + YEARS_PER_STEP - 1}"
    ranges = {
        adults: people["group"] >= ADULT_AGE,
        CHILDREN: people["group"].between(5, 15) & (people["age"].min() < 7),
    }
    sexes = people["female"].map({1.0: SEXES[0], 0.0: SEXES[1]}).fillna("all")
    observed: dict[str, dict[str, dict[str, float]]] = {}
    for ages, rows in ranges.items():
        for (sex, year), part in people[rows].groupby([sexes[rows], "year"]):
            if len(part) >= FEWEST_IN_A_YEAR:
                share = round(float(np.average(part["obesity"], weights=part["weight"])), 4)
                observed.setdefault(ages, {}).setdefault(str(sex), {})[str(year)] = share
    return observed
