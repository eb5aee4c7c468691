"""The evidence in a published table of prevalence. What it lacks is borrowed from the United States."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from kinweight.agents.ages import ADULT_AGE, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import ADULT_CUTOFFS, SEVERE_OBESITY_CUTOFF
from kinweight.batch.data.reading.publishers import BOTH, FEMALE, MALE
from kinweight.batch.data.statistics.prevalence import Prevalence
from kinweight.batch.fitting.bmi.life_stages import (
    ADULTS,
    CHILDREN,
    STAGE_AGES,
    STANDARD_MIX,
    Stage,
    template,
)
from kinweight.batch.fitting.evidence.common_form import Evidence, StageEvidence
from kinweight.batch.fitting.trend.forecast import Series, probit
from kinweight.model.life_course.records.selection import STANDARDISED, WHO_WEIGHTS
from kinweight.model.shared.tables import SEXES

# Each further measure: its cut-off, whether it counts those under it, and its weight in the fit of the spread.
_OTHER_CUTOFFS = {
    "overweight": (ADULT_CUTOFFS[1], False, 1.0),
    "severe_obesity": (SEVERE_OBESITY_CUTOFF, False, 0.2),
    "underweight": (ADULT_CUTOFFS[0], True, 0.1),
}
_ERROR_OF_LOG_SPREAD = 0.02
# The WHO standard's weight for ages 15-19; and on the probit scale, how far their BMI of 30 or more lies under adults'.
_TEENS, _WEIGHT_OF_TEENS, _TEENS_BELOW_ADULTS = 15, 8.47, 0.55
_IOTF_TO_CDC = float(probit(0.20) - probit(0.16))
_TEMPLATE = "that of the United States"


def table_evidence(prevalence: Prevalence, crude_mix: dict[int, float] | None) -> tuple[Evidence, list[str]]:
    """With what it assumes. `crude_mix` is the country's age structure, for a table that is not standardised."""
    table, assumed = prevalence.table, []
    codes = (
        [FEMALE, MALE]
        if {FEMALE, MALE} <= set(table["sex"])
        else [BOTH if BOTH in set(table["sex"]) else table["sex"].iloc[0]]
    )
    if len(codes) == 1:
        whose = {FEMALE: "of women only", MALE: "of men only"}.get(codes[0], "not by sex")
        assumed.append(f"The table is {whose}, so women and men get the same prevalence.")
    sides = [table[table["sex"] == code] for code in codes]
    by_age = table["age"].nunique() > 1
    crude = crude_mix is not None and not by_age and prevalence.is_crude
    mix = (
        {age: n for age, n in crude_mix.items() if age >= ADULT_AGE}
        if crude and crude_mix
        else STANDARD_MIX[ADULTS]
    )
    youngest = table["age"].min()
    from_teens = not by_age and _TEENS <= youngest < ADULT_AGE
    adults = _stage_evidence(ADULTS, [_by_group(side, mix) for side in sides], mix, by_age)
    if adults is None:
        raise prevalence.figures.error("it has no figures for adults.")
    children = (
        _stage_evidence(
            CHILDREN, [_by_group(side, STAGE_AGES[CHILDREN]) for side in sides], STANDARD_MIX[CHILDREN], True
        )
        if by_age
        else None
    )
    if not by_age:
        kind = "crude" if crude else "standardised to the WHO's ages"
        assumed.append(
            f"The table is not by age. It is taken as {kind}, and the pattern by age is {_TEMPLATE}."
        )
    if not _OTHER_CUTOFFS.keys() & set(table.columns):
        assumed.append(
            f"The table has one cut-off, so the shape of BMI is {_TEMPLATE}, narrower where obesity is rarer."
        )
    if children and prevalence.child_cutoffs == "cdc":
        assumed.append(
            "The table's obesity among children is taken to be by the CDC's cut-offs. For the IOTF's, add "
            "--child-cutoffs iotf."
        )
    observed: dict[str, dict[str, dict[str, float]]] = {}
    for ages, stage in ((ADULTS if crude else STANDARDISED, adults), (CHILDREN, children)):
        series = stage.series if stage else Series(*np.empty((3, 0), int))
        for year, sex, share in zip(series.years, series.sexes, ndtr(series.probits), strict=True):
            name = SEXES[sex] if len(codes) > 1 else {FEMALE: SEXES[0], MALE: SEXES[1]}.get(codes[0], "all")
            observed.setdefault(ages, {}).setdefault(name, {})[f"{year:.0f}"] = round(float(share), 4)
    if from_teens:
        adults = _moved(adults, _from_twenty(adults.series.probits, youngest))
        assumed.append(
            f"The table's adults are aged {youngest:g} and over, and the model's 20 and over. The young have less "
            "obesity, as in the United States, so the model's figures are set a little above the table's."
        )
    if children and prevalence.child_cutoffs == "iotf":
        children = _moved(children, children.series.probits + _IOTF_TO_CDC)
        assumed.append(
            "The table's obesity among children is taken to be by the IOTF's cut-offs, and is raised to the CDC's as "
            "in the United States, where 16% is about 20%. If it is by the CDC's, add --child-cutoffs cdc."
        )
    return Evidence(adults, children, observed), assumed


def _moved(evidence: StageEvidence, probits: Floats) -> StageEvidence:
    return replace(evidence, series=replace(evidence.series, probits=probits))


def _from_twenty(probits: Floats, youngest: float) -> Floats:
    """The level at 20 and over that gives the table's, once the teenagers are mixed in."""
    teenagers = _WEIGHT_OF_TEENS * (ADULT_AGE - youngest) / YEARS_PER_STEP
    share, level = teenagers / (teenagers + WHO_WEIGHTS.sum()), probits
    for _ in range(4):
        level = probit((ndtr(probits) - share * ndtr(level - _TEENS_BELOW_ADULTS)) / (1 - share))
    return level


def _by_group(rows: pd.DataFrame, ages: Iterable[int]) -> pd.DataFrame:
    """For each year and age group, the figures of the table's narrowest group that holds its middle."""
    parts = []
    for year, of_year in rows.groupby("year"):
        of_year = of_year.sort_values("age")
        first = of_year["age"].fillna(ADULT_AGE).to_numpy()
        last = np.where(of_year["last"].isna(), np.append(first[1:] - 1, np.inf), of_year["last"])
        for age in ages:
            holds = np.flatnonzero((first <= age + YEARS_PER_STEP // 2) & (last >= age + YEARS_PER_STEP // 2))
            if len(holds):
                parts.append(
                    {**of_year.iloc[holds[(last - first)[holds].argmin()]], "year": year, "group": age}
                )
    return pd.DataFrame(parts, columns=[*rows.columns, "group"])


def _stage_evidence(
    stage: str, sides: list[pd.DataFrame], standard: dict[int, float], by_age: bool
) -> StageEvidence | None:
    shared = [set(of_year["group"]) for side in sides for _, of_year in side.groupby("year")]
    mix = {age: weight for age, weight in standard.items() if shared and all(age in ages for ages in shared)}
    if not mix or any(side.empty for side in sides):
        return None
    measures = [
        "obesity",
        *(
            name
            for name in _OTHER_CUTOFFS
            if stage == ADULTS and all(name in side and side[name].notna().all() for side in sides)
        ),
    ]
    stages = []
    for sex, side in enumerate((sides[0], sides[-1])):
        usual = replace(template(stage, sex), mix=mix)
        last = side[side["year"] == side["year"].max()].set_index("group")[measures]
        if by_age:
            shapes = {}
            for age in STAGE_AGES[stage]:
                nearest = last.index[np.abs(last.index - age).argmin()]
                one = replace(usual, mix={int(nearest): 1.0})
                shapes[age] = _fitted(one, last.loc[nearest]).shapes[age]
            usual = replace(usual, shapes=shapes)
        stages.append(usual)
    rows = []
    for sex, side in enumerate(sides):
        for year, of_year in side[side["group"].isin(list(mix))].groupby("year"):
            shares = of_year[measures].mul(of_year["group"].map(mix), axis=0).sum() / sum(mix.values())
            rows.append((year, sex, probit(shares["obesity"]), np.log(_widening(stages[sex], shares) or 1)))
    years, sexes, probits, log_spreads = np.array(rows, dtype=np.float64).T
    evidence = StageEvidence((stages[0], stages[1]), Series(years, sexes.astype(int), probits))
    if len(measures) == 1:
        return evidence
    # Recent years say most about today's spread.
    return replace(
        evidence,
        log_spreads=log_spreads,
        log_spread_errors=_ERROR_OF_LOG_SPREAD * 2 ** ((years.max() - years) / 10),
    )


def _fitted(stage: Stage, shares: "pd.Series[float]") -> Stage:
    return stage.moved_to(float(probit(shares["obesity"])), _widening(stage, shares))


def _widening(stage: Stage, shares: "pd.Series[float]") -> float | None:
    """The spread at which obesity is met exactly, and the other cut-offs as nearly as they can be."""
    others = {
        name: _OTHER_CUTOFFS[name] for name in shares.index if name in _OTHER_CUTOFFS and shares[name] > 0
    }
    if not others:
        return None

    def misfit(log_widening: float) -> float:
        widening = float(np.exp(log_widening))
        shift = stage.shift_for(probit(shares["obesity"]), widening)
        return sum(
            weight
            * float(
                (-1 if under else 1) * probit(stage.share_over(shift, widening, cutoff))
                - probit(shares[name])
            )
            ** 2
            for name, (cutoff, under, weight) in others.items()
        )

    return float(
        np.exp(minimize_scalar(misfit, bounds=(-1.2, 0.6), method="bounded", options={"xatol": 0.003}).x)
    )
