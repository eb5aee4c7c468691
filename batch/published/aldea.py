"""Aldea et al. (2023), recomputed. All polygenic runs use prs_noise = 1, as the paper's tables did."""

from typing import Any

import numpy as np
import pandas as pd

from kinweight.batch.published.ledger import Effort, Findings
from kinweight.batch.published.simulate import finished, replicated
from kinweight.batch.sweeps.designs import grid
from kinweight.batch.sweeps.regression import regress
from kinweight.model.generations.rules import children_by_couple

OMEGA, PHI, P = "assortative_mating", "fertility_differential", "excess_penetrance"
TERMS = {
    "omega": (OMEGA,), "phi": (PHI,), "p": (P,), "omega.phi": (OMEGA, PHI), "omega.p": (OMEGA, P),
    "phi.p": (PHI, P), "omega.phi.p": (OMEGA, PHI, P),
}  # fmt: skip
_LEVELS: dict[str, list[Any]] = {PHI: [0.0, 0.5, 1.0], P: [0.0, 0.1, 0.2], "prs_noise": [1.0]}
_TENTH = {"generation": [10]}
_ONE_ALLELE: dict[str, list[Any]] = {
    OMEGA: [0, 1],
    PHI: [1, 0],
    "inheritance": ["mendelian"],
    "generations": [150],
}
# The paper calls steady states of 0.75 to 0.82 alike, and prints them to two places.
_MARGINAL, _ROUNDING = 0.07, 0.005


def recompute(effort: Effort) -> Findings:
    findings = Findings()
    _mendelian(findings, effort)
    _footnotes(findings, effort)
    for model, omegas, replicates in (
        ("leslie", [0.0, 0.2, 0.4, 0.6, 0.8, 1.0], 1),
        ("generations", [0.0, 0.5, 1.0], effort.of(300)),
    ):
        runs = replicated(model, grid({OMEGA: omegas, **_LEVELS}, []), replicates, effort, _TENTH)
        findings.tables[f"{model}.polygenic"] = runs
        _regressions(findings, model, runs)
        _tenth_generation(findings, model, runs.groupby([OMEGA, PHI, P]).mean(numeric_only=True))
        _intervention(findings, model, effort)
    strongest = {OMEGA: 1, PHI: 1, P: 0.2}
    findings.values |= {
        "leslie.text_noise": finished("leslie", **strongest).results()["obesity"].iloc[-1],
        "leslie.correlation": np.sqrt(finished("leslie", generations=1).results()["heritability"].iloc[0]),
        "leslie.fewest_children": children_by_couple(1).min(),
        "leslie.most_children": children_by_couple(1).max(),
    }
    return findings


def _mendelian(findings: Findings, effort: Effort) -> None:
    for model, replicates in (("leslie", 1), ("generations", effort.of(10))):
        runs = replicated(model, grid(_ONE_ALLELE, []), replicates, effort, {})
        findings.tables[f"{model}.mendelian"] = runs[runs["generation"] <= 30]
        for (omega, phi), steady in runs[runs["generation"] > 100].groupby([OMEGA, PHI]):
            findings.values[f"{model}.steady.{omega}.{phi}"] = steady["obesity"].mean()


def _footnotes(findings: Findings, effort: Effort) -> None:
    """Whether the inferences from a dominant allele hold for others (16), and half dominance lowers levels (24)."""
    runs = replicated("leslie", grid({"dominance": [1, 0.5, 0], **_ONE_ALLELE}, []), 1, effort, {})
    findings.tables["leslie.dominance"] = runs[runs["generation"] <= 30]
    steady = runs.groupby(["dominance", OMEGA, PHI])["obesity"].last().to_dict()
    for name, h in (("recessive", 0), ("partial", 0.5)):
        findings.values |= {
            f"leslie.{name}.mating_marginal": abs(steady[h, 1, 1] - steady[h, 0, 1]) <= _MARGINAL,
            f"leslie.{name}.vanishes": steady[h, 1, 0] < _ROUNDING,
            f"leslie.{name}.gap_raises": steady[h, 0, 1] - steady[h, 0, 0] > _ROUNDING,
        }
    findings.values["leslie.partial.lower"] = all(
        steady[1, omega, phi] - steady[0.5, omega, phi] > _ROUNDING for omega, phi in ((0, 0), (0, 1), (1, 1))
    )


def _regressions(findings: Findings, model: str, runs: pd.DataFrame) -> None:
    for outcome in ("obesity", "mean_bmi", "mean_prs", "sd_bmi", "sd_prs"):
        values = runs[outcome] if outcome == "mean_prs" else np.log(runs[outcome])
        estimates = regress(runs.assign(y=values), "y", list(TERMS.values()))["estimate"]
        names = [f"{model}.{outcome}.{term}" for term in ("constant", *TERMS)]
        findings.values |= dict(zip(names, estimates, strict=True))


def _tenth_generation(findings: Findings, model: str, means: pd.DataFrame) -> None:
    obesity, heritability = means["obesity"], means["heritability"]
    without_gap = obesity.xs(0.0, level=PHI).groupby(OMEGA).mean()
    findings.values |= {
        f"{model}.highest": obesity.max(),
        f"{model}.lowest": obesity.min(),
        f"{model}.mating_alone": without_gap.iloc[-1] - without_gap.iloc[0],
        f"{model}.rises_with_mating": _rises(obesity.drop(0.0, level=PHI), OMEGA),
    }
    if model == "leslie":
        findings.values |= {
            "leslie.figure.s2": means["mean_bmi"][1, 1, 0.2],
            "leslie.figure.s3": means["sd_bmi"][1, 0, 0.2],
            "leslie.figure.s4": means["mean_prs"][1, 1, 0.2],
            "leslie.figure.s5": means["sd_prs"][1, 0, 0.2],
            "leslie.heritability.lowest": heritability.min(),
            "leslie.heritability.highest": heritability.max(),
            "leslie.heritability.mating": _rises(heritability, OMEGA),
            "leslie.heritability.penetrance": _rises(heritability, P),
            "leslie.heritability.fertility": _rises(-heritability, PHI),
        }


def _rises(values: "pd.Series[float]", along: str) -> bool:
    """Whether the values rise with one parameter at every value of the others."""
    return bool((values.unstack(along).diff(axis=1).iloc[:, 1:] > 0).all().all())


def _intervention(findings: Findings, model: str, effort: Effort) -> None:
    vary: dict[str, list[Any]] = {
        OMEGA: [0.0, 0.4, 1.0],
        **_LEVELS,
        P: [0.2],
        "intervention_generation": [6, "never"],
    }
    runs = replicated(model, grid(vary, []), 1 if model == "leslie" else effort.of(200), effort, _TENTH)
    for (omega, phi), cell in runs.groupby([OMEGA, PHI]):
        treated, untreated = cell.groupby("setting")["obesity"].mean()
        findings.values[f"{model}.s4.{omega}.{phi}.with"] = treated
        findings.values[f"{model}.s4.{omega}.{phi}.without"] = untreated
        if model == "leslie":
            findings.values[f"{model}.s4.{omega}.{phi}.change"] = treated / untreated - 1
