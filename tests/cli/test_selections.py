"""Asking for any ages, sex and year, and the built-in scenario."""

from pathlib import Path

import countries
import numpy as np
import pandas as pd
import pytest

from kinweight.batch import Scenario, load_scenario, run_scenario

SMALL = "[parameters]\npopulation = 2000\nsteps = 4\n"
WHO = ["--ages", "20-64", "--sex", "female", "--year", 1962]


def by_hand(replicates=1, **parameters):
    run = run_scenario(Scenario({"population": 2000, "steps": 4, **parameters}, replicates=replicates))
    return run.prevalence("20-64", "female", 1962)["obesity"].item()


def test_run_compare_explain_and_sweep_agree_on_a_selection(kinweight):
    Path("a.toml").write_text(SMALL)
    Path("b.toml").write_text('base = "a.toml"\n[parameters]\ngxe = 2')
    Path("s.toml").write_text('base = "a.toml"\nreplicates = 2\n[vary]\ngxe = [0.4, 2]')
    result = kinweight("run", "a.toml", *WHO, "--out", "r")
    assert f"{by_hand():.1%}" in result.stdout
    assert "interpolated" in result.stderr
    assert result.stdout.count("stylised") == 1
    assert pd.read_csv("r/totals.csv").query("year == 1962")["obesity"].item() == pytest.approx(by_hand())
    means = [by_hand(2), by_hand(2, gxe=2)]
    result = kinweight("compare", "a.toml", "b.toml", *WHO, "--replicates", 2, "--jobs", 1, "--out", "c")
    assert pd.read_csv("c/differences.csv")["difference"].item() == pytest.approx(means[1] - means[0])
    assert f"{100 * (means[1] - means[0]):.2f}" in result.stdout
    result = kinweight("explain", "a.toml", *WHO, "--replicates", 2, "--jobs", 1, "--out", "e")
    assert f"women aged 20-64 in 1962: {means[0]:.1%}" in result.stdout
    assert kinweight("sweep", "s.toml", *WHO, "--jobs", 1, "--out", "w").exit_code == 0
    assert pd.read_csv("w/summary.csv")["mean"].tolist() == pytest.approx(means)
    assert "different sweep" in kinweight("sweep", "s.toml", "--ages", "children", "--out", "w").stderr


def test_selections_that_cannot_be_made(refused):
    assert "1950 to 2200" in refused("run", "--year", 1900)
    assert "life-course" in refused("run", "--model", "diet", "--sex", "male")
    assert "Did you mean 'united-states'" in refused("run", "united-state")


def test_a_base_goes_underneath_and_its_interventions_first(tmp_path, refused):
    entry = "[[intervention]]\nfrom_year = {}\nbmi_shift = -1\n"
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.toml").write_text("seed = 3\n" + SMALL + entry.format(1955))
    (tmp_path / "in/b.toml").write_text('base = "a.toml"\n[parameters]\nsteps = 2\n' + entry.format(1960))
    found = load_scenario("in/b.toml")
    assert (found.seed, found.parameters["population"], found.parameters["steps"]) == (3, 2000, 2)
    assert [entry["from_year"] for entry in found.parameters["interventions"]] == [1955, 1960]
    (tmp_path / "in/a.toml").write_text('base = "b.toml"')
    assert "its own base" in refused("run", "in/b.toml")


def test_the_united_states_runs_with_no_data_and_repeats(kinweight):
    result = kinweight(
        "run", "united-states", "--set", "population=3000", "--draws", 3, "--jobs", 1, "--out", "a"
    )
    assert "million" in result.stdout
    assert "stylised" not in result.stdout
    counts = pd.read_csv("a/by_sex.csv")
    people = (counts["people"] * counts["scale"]).groupby(counts["year"]).sum()
    # UN World Population Prospects 2024.
    assert (people[2020], people[2050]) == pytest.approx((339.4e6, 380.8e6), rel=0.03)
    kinweight("run", "a/run.json", "--jobs", 1, "--out", "b")
    assert Path("a/totals.csv").read_text() == Path("b/totals.csv").read_text()


def test_a_fit_by_sex_projects_a_country_without_its_files(kinweight, tmp_path):
    rng = np.random.default_rng(1)
    female = rng.random(20_000) < 0.5
    survey = pd.DataFrame(
        {"age": rng.integers(20, 80, 20_000), "sex": np.where(female, "F", "M"), "year": 2012}
    )
    survey.assign(bmi=rng.normal(np.where(female, 29, 26), np.where(female, 5, 3))).to_csv(
        "s.csv", index=False
    )
    command = ["--demography", countries.write_tables(tmp_path / "un"), "--country", "MEX"]
    assert kinweight("fit", "s.csv", *command, "--out", "f").exit_code == 0
    pd.read_csv("s.csv").query("sex == 'F'").to_csv("women.csv", index=False)
    assert (
        "women only. BMI among men is assumed" in kinweight("fit", "women.csv", *command, "--out", "w").stderr
    )
    (tmp_path / "un").rename(tmp_path / "gone")
    scenario = load_scenario("f/scenario.toml")
    model = scenario.build()
    assert (scenario.name, model.year) == ("Mexico", 2010)
    shares = [model.prevalence(sex=sex)["obesity"].item() for sex in ("female", "male")]
    assert shares == pytest.approx([0.4207, 0.0912], abs=4 * 0.005)
