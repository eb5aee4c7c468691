"""The life-course model's scenario table and regression, recomputed."""

import math
from typing import Any

from kinweight.batch.published.ledger import Effort, Findings
from kinweight.batch.published.simulate import replicated
from kinweight.batch.sweeps.designs import grid
from kinweight.batch.sweeps.regression import regress
from kinweight.model.life_course.parameters.presets import CHECKED_SCENARIOS

NAMES = {
    "omega": "assortative_mating", "phi": "fertility_differential", "I": "gxe", "nu": "fidelity",
    "a": "parental_weight",
}  # fmt: skip
TERMS = ("omega", "phi", "I", "nu", "a", "omega.phi", "omega.I", "phi.I", "nu.a", "omega.phi.I")


def recompute(effort: Effort) -> Findings:
    findings = Findings()
    _scenarios(findings, effort)
    _regression(findings, effort)
    return findings


def _scenarios(findings: Findings, effort: Effort) -> None:
    replicates, people = effort.runs_of(8, 200_000)
    settings = [{**preset, "population": people} for preset in CHECKED_SCENARIOS.values()]
    runs = replicated("life-course", settings, replicates, effort, {"age": [40], "group": ["all"]})
    findings.tables["life-course"] = runs.assign(
        scenario=runs["setting"].map(dict(enumerate(CHECKED_SCENARIOS)))
    )
    last = (
        runs[runs["step"] == 50].groupby("setting")[["obesity", "mean_bmi", "mean_crs", "upper_share"]].mean()
    )
    for outcome in last.columns:
        findings.values |= {
            f"life.{row}.{outcome}": value for row, value in enumerate(last[outcome], start=1)
        }
    findings.values |= {f"life.{row}.manuscript": last["obesity"].iloc[row - 1] for row in (4, 5, 6, 7, 8)}
    for rule, row in (("noise", 8), ("decay", 9)):
        findings.values[f"life.{rule}_lowers"] = last["obesity"].iloc[row - 1] < last["obesity"].iloc[4]


def _regression(findings: Findings, effort: Effort) -> None:
    levels: dict[str, list[Any]] = {
        "omega": [0, 1],
        "phi": [0, 1],
        "I": [0, 2],
        "nu": [0, 0.5, 1],
        "a": [0, 0.5, 1],
    }
    vary = {NAMES[symbol]: values for symbol, values in levels.items()}
    vary |= {"cultural_transmission": [True, False], "steps": [20]}
    replicates, people = effort.runs_of(5, 10_000)
    vary["population"] = [people]
    rows: dict[str, list[Any]] = {"step": [20], "age": [10, 40], "group": ["all"]}
    # Unpaired: with shared seeds, the constant would rest on five cohorts and not on 360.
    runs = replicated("life-course", grid(vary, []), replicates, effort, rows, paired=False)
    terms = [tuple(NAMES[symbol] for symbol in term.split(".")) for term in TERMS]
    for (age, culture), part in runs.groupby(["age", "cultural_transmission"]):
        fit, name = regress(part, "mean_log_bmi", terms), f"life.{age}.{'yes' if culture else 'no'}"
        values = dict(zip(("constant", *TERMS), fit["estimate"], strict=True))
        values["r2"] = fit["r_squared"].iloc[0]
        unexplained = (1 - values["r2"]) * part["mean_log_bmi"].to_numpy().var() * len(part)
        values["rse"] = math.sqrt(unexplained / (len(part) - len(fit)))
        findings.values |= {f"{name}.{term}": value for term, value in values.items()}
