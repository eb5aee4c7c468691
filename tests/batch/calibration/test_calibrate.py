from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kinweight.batch import Scenario, calibrate, load_scenario
from kinweight.batch.calibration import inference
from kinweight.model import AssumptionWarning, InputError

FLAT = {"population": 4000, "steps": 0, "age_shares": {40: 1}, "beta": 0, "gamma": 0, "gxe": 0}
HEAD = "measure,value,standard_error,year,ages\n"


def curved(points):
    a, b, c = points.T
    return np.column_stack([a * b, np.exp(a) + c, np.sin(2 * c), b**3])


@pytest.mark.slow
def test_ninety_percent_intervals_cover_known_values():
    rng, covered = np.random.default_rng(1), []
    for _ in range(40):
        truth = rng.random(3)
        targets = rng.normal(curved(truth[None])[0], 0.03)
        found = inference.infer(
            np.copy, 3, lambda _, points: rng.normal(curved(points), 0.03), targets, np.full(4, 0.03), 60, rng
        )
        low, high = np.quantile(found.draws, [0.05, 0.95], axis=0)
        covered += ((low <= truth) & (truth <= high)).tolist()
    assert 0.8 <= np.mean(covered) <= 0.98


def test_the_command_recovers_a_normal_distribution_and_resumes(kinweight):
    priors = {"alpha": {"uniform": [22, 32]}, "sigma": {"uniform": [2, 8]}, "fidelity": {"uniform": [0, 1]}}
    Path("s.toml").write_text(Scenario(FLAT, uncertain=priors).to_toml())
    Path("t.csv").write_text(
        HEAD + f"mean_bmi,27,0.1,1950,40-44\nobesity,{stats.norm.sf(0.6):.1%},0.01,1950,adults"
    )
    result = kinweight("calibrate", "s.toml", "t.csv", "--jobs", 1, "--out", "c")
    assert "say little about fidelity" in result.stdout
    assert "Nothing fits" not in result.output
    draws = pd.read_csv("c/posterior.csv")
    assert draws[["alpha", "sigma"]].mean().tolist() == pytest.approx([27, 5], abs=0.15)
    assert draws["alpha"].std() == pytest.approx(0.1, rel=0.3)
    assert load_scenario("c/scenario.toml").uncertain["sigma"]["draws"] == draws["sigma"].tolist()
    first, done = Path("c/scenario.toml").read_text(), []
    Path("c/runs/wave-3/results.parquet").unlink()
    calibrate(load_scenario("s.toml"), "t.csv", "c", jobs=1, progress=lambda n, _: done.append(n))
    assert (len(done), Path("c/scenario.toml").read_text()) == (60, first)
    Path("t.csv").write_text(HEAD + "mean_bmi,26,0.1,1950,40-44")
    assert "another calibration" in kinweight("calibrate", "s.toml", "t.csv", "--out", "c").stderr


def test_what_cannot_be_told_apart_and_what_cannot_be_met(tmp_path):
    scenario = Scenario(
        {**FLAT, "population": 500},
        uncertain={"alpha": {"uniform": [24, 30]}, "baseline_shift": {"uniform": [-3, 3]}},
    )
    (targets := tmp_path / "t.csv").write_text(HEAD + "mean_bmi,27,0.2,1950,")
    assert (
        "cannot tell alpha from baseline_shift"
        in calibrate(scenario, targets, tmp_path / "a", jobs=1).unidentified[0]
    )
    targets.write_text(HEAD + "mean_bmi,27,0.2,1950,\nobesity,0.9,0.01,1950,")
    with pytest.warns(AssumptionWarning, match="Nothing fits"):
        calibrate(scenario, targets, tmp_path / "b", jobs=1)
    assert (tmp_path / "b/scenario.toml").read_text().startswith("# Nothing fits")


def test_another_model_can_be_calibrated(tmp_path):
    (targets := tmp_path / "t.csv").write_text("measure,value,se,year\nobesity,0.15,0.005,1988")
    scenario = Scenario({"years": 1}, "contagion", uncertain={"start_obesity": {"uniform": [0.05, 0.4]}})
    assert calibrate(scenario, targets, tmp_path / "c", jobs=1).parameters["median"].item() == pytest.approx(
        0.15, abs=0.003
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("sibling,0.3,0.02,,", "line 2: unknown measure 'sibling'. Did you mean 'siblings'"),
        ("siblings,0.3,0,,", "standard error above 0"),
        ("siblings,0.3,0.02,1950,", "takes no year"),
        ("obesity,30,1,1950,", "write its sign"),
        ("obesity,0.3,0.01,,", "needs a whole year"),
        ("obesity,0.3,0.01,2020,", "1950 to 1950"),
        ("mean_prs,0,0.01,1950,20-64", "one age group"),
    ],
)
def test_bad_targets(tmp_path, row, message):
    (tmp_path / "t.csv").write_text(HEAD + row)
    with pytest.raises(InputError, match=message):
        calibrate(
            Scenario(FLAT, uncertain={"alpha": {"uniform": [22, 32]}}), tmp_path / "t.csv", tmp_path / "c"
        )
    assert not (tmp_path / "c").exists()


@pytest.mark.slow
def test_a_target_of_families_is_met_with_a_warning_about_few_people(tmp_path):
    (tmp_path / "targets.csv").write_text("measure,value,standard_error\ntracking_5,0.85,0.01")
    prior = Scenario({"population": 1000, "steps": 16}, uncertain={"bmi_persistence": {"uniform": [0.3, 1]}})
    with pytest.warns(UserWarning, match="fewer than 20,000 people"):
        found = calibrate(prior, tmp_path / "targets.csv", tmp_path / "out", runs=30, jobs=1)
    assert found.targets["simulated"].item() == pytest.approx(0.85, abs=0.01)


def test_a_target_of_people_is_for_the_scenarios_size(tmp_path):
    parents = {**FLAT, "steps": 1, "age_shares": {20: 1}}
    (tmp_path / "t.csv").write_text(HEAD + "people,2000,40,1955,0-4")
    scenario = Scenario(parents, uncertain={"total_fertility": {"uniform": [1, 5]}})
    found = calibrate(scenario, tmp_path / "t.csv", tmp_path / "out", people=2000, jobs=1)
    # 2,000 couples have half of their children in one step.
    assert found.posterior["total_fertility"].mean() == pytest.approx(2, abs=0.08)
