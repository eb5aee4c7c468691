import numpy as np
import pandas as pd
import pytest
from helpers import assert_share
from scipy import stats

from kinweight.batch import Scenario, Sweep, run_sweep
from kinweight.batch.sweeps.analysis import sobol_indices
from kinweight.batch.sweeps.regression import regress
from kinweight.viz import plot_sweep

GRID = pd.MultiIndex.from_product(
    [range(6), [0, 0.5, 1], ["a", "b"]], names=["replicate", "x", "kind"]
).to_frame()


def test_regression_recovers_terms_and_marks_those_it_cannot_tell_apart():
    runs = GRID.assign(twin=2 * GRID["x"], y=1 + 2 * GRID["x"] + 3 * GRID["x"] * (GRID["kind"] == "b"))
    table = regress(runs, "y", [("x",), ("kind",), ("twin",), ("x", "kind")]).set_index("term")["estimate"]
    assert table.dropna().to_dict() == pytest.approx({"constant": 1, "kind=b": 0, "x:kind=b": 3})
    alone = regress(runs, "y", [("x",), ("kind",), ("x", "kind")])
    assert alone["estimate"].tolist() == pytest.approx([1, 2, 0, 3])


def test_parameters_that_vary_together_share_no_credit(tmp_path):
    listed = [
        {},
        {"cultural_transmission": False},
        {"assortative_mating": 1.0, "fertility_differential": 1.0},
    ]
    scenario = Scenario({"population": 400, "steps": 10}, replicates=2)
    result = run_sweep(Sweep(scenario, settings=listed, analysis={"outcome": "mean_bmi"}), tmp_path, jobs=1)
    means, estimates = result.summary["mean"], result.regression.set_index("term")["estimate"]
    assert estimates.dropna().to_dict() == pytest.approx({"cultural_transmission": means[0] - means[1]})
    assert "assortative_mating, fertility_differential" in result.notices[0]


def test_a_main_effect_gets_no_credit_for_an_interaction():
    runs = pd.DataFrame({"a": [-1, 1, -1, 1], "b": [-1, -1, 1, 1], "replicate": 0}).eval("c = a * b")
    table = regress(runs.eval("y = 2 * a + 5 * a * b"), "y", [("a",), ("b",), ("c",), ("a", "b")])
    assert table["estimate"].tolist() == pytest.approx([0, 2, 0, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize("replicates", [2, 5])
def test_intervals_are_those_of_the_paired_t_test(replicates):
    y = np.random.default_rng(1).normal(size=(replicates, 2))
    runs = pd.DataFrame(
        {"replicate": np.repeat(range(replicates), 2), "x": [0, 1] * replicates, "y": y.ravel()}
    )
    row = regress(runs, "y", [("x",)]).iloc[1]
    assert row["standard_error"] == pytest.approx(stats.sem(y[:, 1] - y[:, 0]))
    assert (row["low"], row["high"]) == pytest.approx(stats.ttest_rel(y[:, 1], y[:, 0]).confidence_interval())


def test_bands_of_a_share_stay_within_its_range(tmp_path):
    sweep = Sweep(Scenario({"population": 200, "steps": 3}, replicates=2), {"gxe": [0, 2]})
    result = run_sweep(sweep, tmp_path, jobs=1)
    heights = [
        path.vertices[:, 1] for band in plot_sweep(result).axes[0].collections for path in band.get_paths()
    ]
    assert (np.concatenate(heights).min(), np.concatenate(heights).max()) == (0, 1)


@pytest.mark.slow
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
