"""Write the demographic tables of a synthetic country: python examples/make_country.py FOLDER"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

ages, mothers = np.arange(101), np.arange(15, 50)
mx = {sex: 0.0003 + level * np.exp(0.1 * ages) for sex, level in (("female", 1.5e-5), ("male", 2.4e-5))}
timing = np.exp(-(((mothers - 30) / 8) ** 2))
asfr = 1.8 * timing / timing.sum()
people = {sex: 60_000 * np.exp(-rates.cumsum()) for sex, rates in mx.items()}
population, life_table, fertility = [], [], []
for year in range(2020, 2071):
    births = people["female"][mothers] @ asfr
    fertility.append(pd.DataFrame({"year": year, "age": mothers, "asfr": asfr}))
    for sex, share in (("female", 1 / 2.05), ("male", 1.05 / 2.05)):
        keys = {"year": year, "sex": sex, "age": ages}
        population.append(pd.DataFrame({**keys, "population": people[sex].round()}))
        life_table.append(pd.DataFrame({**keys, "mx": mx[sex]}))
        people[sex] = np.append(share * births, people[sex][:-1] * np.exp(-(mx[sex][:-1] + mx[sex][1:]) / 2))

(folder := Path(sys.argv[1])).mkdir()
for name, tables in (("population", population), ("life-table", life_table), ("fertility", fertility)):
    pd.concat(tables).to_csv(folder / f"{name}.csv", index=False)
