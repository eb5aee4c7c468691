"""The built-in classes against their evidence, and what a third class costs.

    python benchmarks/classes.py [NHANES_FILE ...]

With NHANES's own DEMO and BMX files, each of their surveys is checked by age, sex and class.
"""

import statistics
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import report, seconds

# isort: split
from class_measures import couples_alike, fertility, mobility, people_of

from kinweight.batch import Reading, Scenario, load_scenario
from kinweight.batch.fitting.evidence.respondents import read_survey
from kinweight.batch.fitting.result.checks import check_table


def cost_of_a_third_class() -> None:
    def run(classes: int) -> float:
        shares = {2: [0.6, 0.4], 3: [0.2, 0.4, 0.4]}[classes]
        values = {
            "classes": list("abc"[:classes]),
            "class_shares": shares,
            "class_fertility": [3, 2, 1.5][:classes],
        }
        return seconds(Scenario({"population": 200_000, **values}).build().run_model)

    def manuscript() -> float:
        return seconds(Scenario({"population": 200_000}).build().run_model)

    rounds = [(run(3), run(2), manuscript()) for _ in range(9)]
    for column, two in ((1, "two real ones"), (2, "the manuscript's two")):
        report(f"three classes over {two}", statistics.median(r[0] / r[column] for r in rounds), at_most=1.2)


def on_life_courses() -> None:
    scenario = replace(load_scenario("united-states-1975"), uncertain={})
    model = scenario.build(record_history=True)
    model.run_model()
    life_courses = model.life_courses()
    people = people_of(life_courses)
    print(
        "A child's class by the higher parent's, born 1975-79:",
        mobility(people, (1975, 1980)).round(2),
        sep="\n",
    )
    print(f"Couples in the same class, born 1945-1989: {couples_alike(people, (1945, 1990)):.0%}")
    print("Women born 1960-69:", fertility(life_courses, (1960, 1970)).round(2), sep="\n")
    for year, adults in life_courses[life_courses["age"] >= 20].groupby("year")["bmi"]:
        print(
            f"{year}: BMI of 70 or more in {(adults >= 70).mean():.3%} of adults; the highest is {adults.max():.0f}"
        )


def against_surveys(paths: list[str]) -> None:
    _, surveys = read_survey(paths, Reading(), None, [])
    for name in ("united-states", "united-states-1975"):
        model = (
            replace(load_scenario(name), uncertain={}).with_parameters(population=400_000, steps=10).build()
        )
        for year, survey in surveys.groupby("year"):
            while model.year < 5 * round(year / 5):
                model.step()
            living = model.living()
            simulated = pd.DataFrame(
                {"group": living["age"], "female": 1.0 * (living["sex"] == "female"), "bmi": living["bmi"]}
            ).assign(level=living["social_level"], weight=1.0)
            classes = model.parameters.classes
            tables = [check_table(survey, classes, simulated=simulated)] + [
                check_table(survey[survey["female"] == code], classes, simulated=simulated)
                .query("measure.str.endswith('class')")
                .assign(ages=sex)
                for code, sex in ((1, "women"), (0, "men"))
            ]
            table = pd.concat(tables).query("measure.str.startswith('obesity')")
            outside = table[
                ~np.logical_and(table["low"] <= table["simulated"], table["simulated"] <= table["high"])
            ]
            print(
                f"{name} in {model.year} against {year}: {len(outside)} of {len(table)} outside the interval"
            )
            print(outside.round(3).to_string(index=False) * bool(len(outside)))


if __name__ == "__main__":
    on_life_courses()
    if sys.argv[1:]:
        against_surveys(sys.argv[1:])
    cost_of_a_third_class()
