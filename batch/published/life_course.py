"""The life-course model's scenario table and regression, recomputed."""

from typing import Any

from kinweight.batch.published.ledger import Effort, Findings
from kinweight.batch.published.simulate import replicated
from kinweight.batch.sweeps.designs import grid
from kinweight.batch.sweeps.regression import regress
from kinweight.model.life_course.presets import LIFE_COURSE_PRESETS

_NAMES = {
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
    settings = [{**preset, "population": effort.of(200_000)} for preset in LIFE_COURSE_PRESETS.values()]
    runs = replicated("life-course", settings, 8, effort, {"age": [40], "group": ["all"]})
    findings.tables["life-course"] = runs.assign(
        scenario=runs["setting"].map(dict(enumerate(LIFE_COURSE_PRESETS)))
    )
    last = (
        runs[runs["step"] == 50].groupby("setting")[["obesity", "mean_bmi", "mean_crs", "upper_share"]].mean()
    )
    for outcome in last.columns:
        findings.values |= {
            f"life.{row}.{outcome}": value for row, value in enumerate(last[outcome], start=1)
        }
    findings.values |= {f"life.{row}.manuscript": last["obesity"].iloc[row - 1] for row in (4, 5, 6, 7, 8)}
    findings.values["life.decay_lowers"] = last["obesity"].iloc[8] < last["obesity"].iloc[4]


def _regression(findings: Findings, effort: Effort) -> None:
    levels: dict[str, list[Any]] = {
        "omega": [0, 1],
        "phi": [0, 1],
        "I": [0, 2],
        "nu": [0, 0.5, 1],
        "a": [0, 0.5, 1],
    }
    vary = {_NAMES[symbol]: values for symbol, values in levels.items()}
    vary |= {"cultural_transmission": [True, False], "steps": [20]}
    # Five runs of 10,000 people at each setting, or one of 5,000.
    replicates = 1 if effort.quick else 5
    vary["population"] = [effort.of(50_000) // replicates]
    rows: dict[str, list[Any]] = {"step": [20], "age": [10, 40], "group": ["all"]}
    # Unpaired: with shared seeds, the constant would rest on five cohorts and not on 360.
    runs = replicated("life-course", grid(vary, []), replicates, effort, rows, paired=False)
    terms = [tuple(_NAMES[symbol] for symbol in term.split(".")) for term in TERMS]
    for (age, culture), part in runs.groupby(["age", "cultural_transmission"]):
        names = [f"life.{age}.{'yes' if culture else 'no'}.{term}" for term in ("constant", *TERMS)]
        findings.values |= dict(zip(names, regress(part, "mean_log_bmi", terms)["estimate"], strict=True))
