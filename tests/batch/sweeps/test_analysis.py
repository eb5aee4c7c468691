import numpy as np
import pandas as pd
import pytest
from helpers import assert_share

from kinweight.batch import Sweep
from kinweight.batch.sweeps.analysis import sobol_indices
from kinweight.batch.sweeps.regression import regress

GRID = pd.MultiIndex.from_product(
    [range(6), [0, 0.5, 1], ["a", "b"]], names=["replicate", "x", "kind"]
).to_frame()


def test_regression_recovers_terms_and_marks_those_it_cannot_tell_apart():
    runs = GRID.assign(twin=2 * GRID["x"], y=1 + 2 * GRID["x"] + 3 * GRID["x"] * (GRID["kind"] == "b"))
    table = regress(runs, "y", [("x",), ("kind",), ("twin",), ("x", "kind")]).set_index("term")["estimate"]
    assert table.drop("twin").to_dict() == pytest.approx({"constant": 1, "x": 2, "kind=b": 0, "x:kind=b": 3})
    assert np.isnan(table["twin"])


def test_intervals_allow_for_the_seed_that_settings_share():
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        slope_of_replicate = 2 + rng.normal(size=6)[GRID["replicate"]]
        runs = GRID.assign(y=slope_of_replicate * GRID["x"] + 0.01 * rng.normal(size=len(GRID)))
        row = regress(runs, "y", [("x",)]).iloc[1]
        covered.append(row["low"] < 2 < row["high"])
    assert_share(covered, 0.95)


def test_sobol_indices_of_a_known_function():
    sweep = Sweep(
        vary={"gxe": [0, 1], "fidelity": [0, 1], "parental_weight": [0, 1]}, design="sobol", samples=512
    )
    a, b, c = (sweep.table()[name].to_numpy() - 0.5 for name in sweep.vary)
    # The two terms have the same variance, and b and c act only together.
    table = sobol_indices(a + np.sqrt(12) * b * c, sweep)
    for kind, expected in (("first_order", [0.5, 0, 0]), ("total", [0.5, 0.5, 0.5])):
        assert (table[f"{kind}_low"] < expected).all()
        assert (table[f"{kind}_high"] > expected).all()
        assert (table[f"{kind}_high"] - table[f"{kind}_low"] < 0.25).all()
