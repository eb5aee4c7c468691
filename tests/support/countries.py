"""A synthetic country whose tables follow from rates and migration that the tests know."""

import numpy as np
import pandas as pd

AGES = np.arange(0, 101, 5)
HAZARD = {"female": 0.004, "male": 0.006}
BIRTH_RATES = np.array([0.02, 0.08, 0.12, 0.1, 0.05, 0.02, 0.01])
BOYS_PER_GIRL = 1.1


def migrants(sex):
    """Young men arrive, and middle-aged women leave, in every period."""
    return np.where(AGES == 25, 30_000, 0) if sex == "male" else np.where(AGES == 45, -10_000, 0)


def tables(first=2000, last=2040):
    """With a constant hazard h, the newborn survive with (1 - exp(-5h)) / 5h, and all others with exp(-5h)."""
    people = {sex: np.linspace(200_000, 20_000, len(AGES)) for sex in HAZARD}
    population, flows = [], []
    for year in range(first, last + 1, 5):
        population.append(pd.DataFrame({"iso3": "MEX", "year": year, "age": AGES, **people}))
        later = {sex: np.roll(people[sex], 1) * np.exp(-5 * h) + migrants(sex) for sex, h in HAZARD.items()}
        births = 5 * BIRTH_RATES @ (people["female"] + later["female"])[3:10] / 2
        for sex, h in HAZARD.items():
            share = (BOYS_PER_GIRL if sex == "male" else 1) / (1 + BOYS_PER_GIRL)
            later[sex][0] = births * share * -np.expm1(-5 * h) / (5 * h)
        flows.append({"year": year + 5, "births": births})
        people = later
    periods = [f"{year}-{year + 5}" for year in range(first, last, 5)]
    rates = {f"mx_{sex}": hazard for sex, hazard in HAZARD.items()}
    return {
        "population": pd.concat(population),
        "mortality": pd.concat(
            pd.DataFrame({"iso3": "MEX", "period": period, "age": [0, 1, *AGES[1:]], **rates})
            for period in periods
        ),
        "fertility": pd.concat(
            pd.DataFrame(
                {
                    "iso3": "MEX",
                    "period": period,
                    "age": AGES[3:10],
                    "asfr": BIRTH_RATES,
                    "srb": BOYS_PER_GIRL,
                }
            )
            for period in periods
        ),
    }, pd.DataFrame(flows[:-1]).set_index("year")


def write_tables(folder, **replaced):
    folder.mkdir(exist_ok=True)
    # The names say nothing, so that the tables must be told apart by their columns.
    for number, table in enumerate((tables()[0] | replaced).values()):
        table.to_csv(folder / f"{number}.csv", index=False)
    return folder
