"""The life-course manuscript's four figures, the two readings of its ranges, and its conclusions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kinweight.batch.published.ledger import Effort, Findings
from kinweight.batch.published.simulate import replicated
from kinweight.batch.sweeps.designs import Setting, grid
from kinweight.model.life_course.parameters.presets import CLASS_AND_GAP, CONSTANTS_OF_2023

OMEGA, PHI, NU, GXE = "assortative_mating", "fertility_differential", "fidelity", "gxe"
CULTURE, BASIS = "cultural_transmission", "mating_by"
# Each parameter's two values. An effect is the change from the first to the second.
LEVELS: dict[str, list[Any]] = {
    OMEGA: [0, 1], PHI: [0, 1], NU: [0, 1], GXE: [0, 2], CULTURE: [False, True], BASIS: ["class", "bmi"],
}  # fmt: skip
BASE: Setting = {**CLASS_AND_GAP, CULTURE: True, BASIS: "class"}
# The manuscript gives prevalence to two places, so a smaller difference counts as none.
VISIBLE = 0.01
# Prevalence has settled by then, and ten cohorts are less noisy than one.
_LAST_STEPS = 10

# Long-run obesity at 40-44, for BASE with some changes.
Obesity = Callable[[Setting], float]


@dataclass(frozen=True)
class Layout:
    """The parameters of a figure's panels and of its curves. The others stay at BASE."""

    panels: tuple[str, ...]
    curves: tuple[str, ...]

    def settings(self) -> list[Setting]:
        return crossed(*self.panels, *self.curves)


# The curves of Figures 1 and 4 are not stated; these are our choice.
FIGURES = {
    1: Layout((CULTURE, NU), (OMEGA, PHI)),
    2: Layout((OMEGA, CULTURE), (PHI,)),
    3: Layout((OMEGA, BASIS), (PHI,)),
    4: Layout((GXE,), (OMEGA, PHI)),
}
_CONSTANTS: dict[str, Setting] = {"2023": CONSTANTS_OF_2023, "defaults": {}}
_NO_GENES = {"beta": 0}


def crossed(*names: str) -> list[Setting]:
    return grid({name: LEVELS[name] for name in names}, [])


def recompute(effort: Effort) -> Findings:
    # On the second reading a range is the spread over GxE at phi 1. The first is in the scenario table.
    second_reading = {
        f"life.spread.{name}.{setting[BASIS]}.{setting[GXE]}": constants | setting
        for name, constants in _CONSTANTS.items()
        for setting in crossed(BASIS, GXE)
    }
    drawn = [setting for layout in FIGURES.values() for setting in layout.settings()]
    runs_of = _simulated([*drawn, *second_reading.values(), _NO_GENES], effort)

    def obesity(setting: Setting) -> float:
        runs = runs_of(setting)
        return float(runs["obesity"][runs["step"] > runs["step"].max() - _LAST_STEPS].mean())

    values = {name: obesity(setting) for name, setting in second_reading.items()}
    values |= {f"life.conclusion.{name}": holds for name, holds in conclusions(obesity).items()}
    tables = {f"manuscript.{n}": pd.concat(map(runs_of, layout.settings())) for n, layout in FIGURES.items()}
    return Findings(values, tables)


def conclusions(obesity: Obesity) -> dict[str, bool]:
    """Whether each conclusion holds by a visible margin."""

    def effects(name: str, fixed: Setting) -> "pd.Series[float]":
        """One for each combination of omega and phi that is left open."""
        before, after = LEVELS[name]
        others = [s | fixed for s in crossed(*(n for n in (OMEGA, PHI) if n != name and n not in fixed))]
        return pd.Series([obesity(s | {name: after}) - obesity(s | {name: before}) for s in others])

    def effect(name: str, fixed: Setting) -> float:
        return effects(name, fixed).mean()

    size = {name: abs(effect(name, {})) for name in (OMEGA, PHI, NU, GXE, CULTURE)}
    without_culture = pd.concat(effects(name, {CULTURE: False}) for name in (OMEGA, PHI, NU))
    differences = {
        "little_without_culture": without_culture.abs().max(),
        "basis_idle": effects(BASIS, {OMEGA: 0}).abs().max(),
    }
    margins = {
        "fertility_most": size[PHI] - max(size[OMEGA], size[NU]),
        "sorting_widens": effect(PHI, {OMEGA: 1}) - effect(PHI, {OMEGA: 0}),
        "sorting_raises": effects(OMEGA, {}).min(),
        "class_stronger": effect(OMEGA, {}) - effect(OMEGA, {BASIS: "bmi"}),
        "gxe_raises": effect(GXE, {}),
        "gxe_least": min(size[PHI], size[OMEGA], size[CULTURE]) - size[GXE],
        "gxe_strengthens": effect(PHI, {GXE: 2}) - effect(PHI, {GXE: 0}),
        "household_outweighs": obesity(_NO_GENES) - obesity({CULTURE: False}),
    }
    return {name: value < VISIBLE for name, value in differences.items()} | {
        name: value > VISIBLE for name, value in margins.items()
    }


def _simulated(changes: list[Setting], effort: Effort) -> Callable[[Setting], pd.DataFrame]:
    """Run each distinct setting once, and give a way to look up its rows for ages 40-44."""
    distinct: list[Setting] = []
    for change in changes:
        if BASE | change not in distinct:
            distinct.append(BASE | change)
    replicates, people = effort.runs_of(5, 100_000)
    settings = [{**setting, "population": people} for setting in distinct]
    runs = replicated("life-course", settings, replicates, effort, {"age": [40], "group": ["all"]})
    return lambda change: runs[runs["setting"] == distinct.index(BASE | change)]
