"""What diseases cost in time, and two policies beside published analyses: python benchmarks/health.py"""

import statistics
from dataclasses import replace

from harness import report, seconds

from kinweight.batch import Scenario, Valuation, compare, load_scenario


def cost_in_time() -> None:
    ill = replace(load_scenario("united-states"), uncertain={})
    sides = ill, ill.with_parameters(health="none")
    rounds = [[seconds(lambda side=side: side.build().run_model()) for side in sides] for _ in range(25)]
    report("a run with diseases over one without", statistics.median(a / b for a, b in rounds), at_most=1.25)


def show(title: str, base: Scenario, entries: list[dict[str, float]], year: int) -> None:
    value = Valuation(compare(base, base.with_parameters(interventions=entries), 4), year)
    sums = value.draws.mean()
    life_years = value.comparison.impact(year).query("measure == 'life_years' and cohorts == 'all'")[
        "difference"
    ]
    unrelated = (sums["net_costs"] - sums["costs_in_added_years"]) / sums["qalys"]
    print(title, sums.round().astype("int64").to_string(), sep="\n")
    print(f"undiscounted life-years: {life_years.item():,.0f}")
    print(
        f"cost per QALY: {value.summary()['cost_per_qaly']:,.0f}; without costs in added years: {unrelated:,.0f}\n"
    )


if __name__ == "__main__":
    central = replace(load_scenario("united-states"), uncertain={}).with_parameters(population=40_000)
    tax = [
        {"from_year": 2025, "from_age": 20, "bmi_shift": -0.08},
        {"from_year": 2025, "until_age": 19, "bmi_shift": -0.16},
    ]
    show("Long et al. 2015: their changes in BMI, for ten years", central.with_parameters(steps=3), tax, 2035)
    drug = {
        "from_year": 2025,
        "until_year": 2025,
        "from_age": 20,
        "until_age": 74,
        "from_bmi": 30,
        "weight_change": -0.125,
    }
    for_life = central.with_parameters(steps=17)
    show("The drug, with 60% stopping each year", for_life, [drug | {"cost": 6829, "stopping": 0.6}], 2105)
    lifelong = {"from_year": 2025, "from_age": 20, "from_bmi": 30, "weight_change": -0.125, "cost": 6829}
    show("The drug, taken for life", for_life, [lifelong], 2105)
    cost_in_time()
