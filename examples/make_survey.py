"""Write a synthetic survey to try `kinweight fit` on: python examples/make_survey.py FILE"""

import sys

import numpy as np
import pandas as pd

SIZE = 24_000
rng = np.random.default_rng(1)
year, age = rng.choice([2000, 2010, 2020], SIZE), rng.integers(20, 80, SIZE)
income = rng.lognormal(10, 0.7, SIZE).round()
median = 27 - 0.003 * (age - 55) ** 2 + 0.07 * (year - 2020) - 0.5 * (np.log(income) - 10)
bmi = (median + 15 * np.expm1(rng.normal(0, 0.3, SIZE))).round(1)
children = rng.poisson(np.minimum(age - 18, 22) / 11 + 0.2 * (bmi >= 30))
columns = {"year": year, "age": age, "sex": rng.choice(["F", "M"], SIZE), "income": income, "bmi": bmi}
pd.DataFrame({**columns, "children": children}).to_csv(sys.argv[1], index=False, mode="x")
