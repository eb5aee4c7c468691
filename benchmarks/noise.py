"""How much one pair's result varies between seeds, counted and in expected values: python benchmarks/noise.py"""

from dataclasses import replace

import pandas as pd

from kinweight.batch import compare, load_scenario
from kinweight.batch.questions.impact import MEASURES, differences
from kinweight.batch.running.replicates import whole_run
from kinweight.model.life_course.records.selection import Selection

SEEDS = 30

if __name__ == "__main__":
    base = replace(load_scenario("united-states-2016"), uncertain={}).with_parameters(population=20_000)
    small_change = {"from_year": 2025, "from_age": 20, "bmi_shift": -0.08}
    result = compare(base, base.with_parameters(interventions=[small_change]), SEEDS)
    counted = [
        tuple(whole_run(side, k).tallies() for side in (result.base, result.other)) for k in range(SEEDS)
    ]
    rows = {}
    for name, pairs in (("counted", counted), ("expected values", result.tallies)):
        rows[name] = differences(pairs, result.years[-1:], Selection("all"), result.cohorts["all"])[..., 0]
    size = abs(rows["expected values"].mean(axis=0))
    print(f"SD between {SEEDS} seeds, in percent of the effect in {result.years[-1]}")
    print(
        pd.DataFrame(
            {name: 100 * each.std(axis=0, ddof=1) / size for name, each in rows.items()}, MEASURES
        ).round(1)
    )
