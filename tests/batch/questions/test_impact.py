"""What-ifs against hand calculations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_near, finished
from scipy import stats

from kinweight.batch import Scenario, compare

NORMAL = {"alpha": 28, "beta": 2, "gamma": 2, "sigma": np.sqrt(17), "gxe": 0, "class_crs_correlation": 0}
NORMAL |= {"fertility_differential": 0, "parental_weight": 1}
SURVIVAL = dict.fromkeys(range(30, 95, 5), 0.9)
FIFTY = {**NORMAL, "age_shares": {50: 1}, "survival_women": SURVIVAL, "survival_men": SURVIVAL, "steps": 1}
GRID = np.linspace(5, 60, 2000)
DENSITY = stats.norm.pdf(GRID, 28, 5) / stats.norm.pdf(GRID, 28, 5).sum()


def hazard_ratio(bmi):
    return np.exp(
        np.interp(bmi, [23.75, 26.25, 28.75, 32.5, 37.5, 50], np.log([1, 1.07, 1.2, 1.45, 1.94, 2.76]))
    )


def test_a_small_shift_changes_prevalence_by_the_density_and_deaths_by_the_impact_fraction():
    base = Scenario({**FIFTY, "population": 400_000, "bmi_mortality": 1})
    result = compare(
        base, base.with_parameters(interventions=[{"from_year": 1950, "bmi_shift": -0.2}]), 6, jobs=1
    )
    change = result.impact().query("cohorts == 'all'").set_index(["measure", "year"])["difference"]
    crossing = 400_000 * 0.2 * stats.norm.pdf(30.1, 28, 5)
    assert_near(-change["people_with_obesity", 1950], crossing, np.sqrt(crossing / 6))
    fraction = 1 - DENSITY @ hazard_ratio(GRID - 0.2) / (DENSITY @ hazard_ratio(GRID))
    # The fraction is one of hazards; a tenth die within the step, which leaves a little less to change.
    spared = 400_000 * fraction * -0.9 * np.log(0.9)
    assert_near(-change["deaths", 1955], spared, np.sqrt(spared / 6), rounding=0.02 * spared)
    assert change["life_years", 1955] == pytest.approx(-2.5 * change["deaths", 1955], abs=0.03)
    assert change["years_with_obesity", 1955] == pytest.approx(
        2.5 * change["people_with_obesity"].sum(), abs=0.05
    )


def test_graded_mortality_meets_the_life_table_with_the_published_ratios():
    model = finished(**{**FIFTY, "population": 1_000_000, "bmi_mortality": 1, "record_history": True})
    lives = model.life_courses()
    start = lives[lives["step"] == 0]
    died = ~start["person_id"].isin(lives["person_id"][lives["step"] == 1])
    assert_near(died.mean(), 0.1, 0.3 / 1000)
    hazards = [-np.log1p(-died[start["bmi"].between(*band)].mean()) for band in ((15, 23.75), (36.5, 38.5))]
    assert_near(hazards[1] / hazards[0], 1.94, 0.04)
    # The curves describe the living, although heavier people have died.
    assert_near(lives["bmi"][lives["step"] == 1].mean(), 28, 5 / 1000)


def test_a_stored_reference_lets_a_change_of_curves_change_deaths():
    def deaths(**parameters):
        return (
            finished(**{**FIFTY, "population": 200_000, "bmi_mortality": 1, **parameters})
            .by_sex()["deaths"]
            .sum()
        )

    assert_near(deaths(alpha=33), 20_000, 135)
    more = DENSITY @ hazard_ratio(GRID + 5) / (DENSITY @ hazard_ratio(GRID))
    assert deaths(alpha=33, mortality_reference={"alpha": 28}) == pytest.approx(
        200_000 * (1 - 0.9**more), rel=0.03
    )


def change_by_step(entry, column="bmi", **parameters):
    before, after = (
        finished(
            **{**NORMAL, "population": 2000, "steps": 4, "age_shares": {10: 1}, **parameters},
            record_history=True,
            interventions=each,
        )
        .life_courses()
        .query("person_id <= 2000")
        .pivot(index="person_id", columns="step", values=column)
        for each in ([], [{"from_year": 1955, **entry}])
    )
    return before, (after - before)[(after > 10).all(axis=1) | (column != "bmi")]


@pytest.mark.parametrize(
    ("entry", "column", "expected"),
    [
        ({"bmi_shift": -2, "until_year": 1960}, "bmi", [0, -2, -1, 0, 0]),
        ({"bmi_shift": -2, "until_year": 1960, "lasting": True}, "bmi", [0, -2, -1, -0.5, -0.25]),
        ({"crs_shift": -2, "until_year": 1955}, "crs", [0, -2, -0.5, -0.25, -0.125]),
    ],
)
def test_an_effect_fades(entry, column, expected):
    _, change = change_by_step({**entry, "fade": 1 - 0.5**0.2}, column, parental_weight=0.5)
    np.testing.assert_allclose(change, np.tile(expected, (len(change), 1)), atol=1e-9)


def test_a_drug_takes_people_on_by_bmi_and_keeps_them():
    before, change = change_by_step({"from_bmi": 30, "bmi_shift": -4}, bmi_persistence=0.5)
    ever = (before.loc[change.index, 1:] >= 30).cummax(axis=1)
    np.testing.assert_allclose(change.loc[:, 1:], -4.0 * ever, atol=1e-9)
    assert ever[4].mean() > ever[1].mean() + 0.1


def test_only_a_households_change_reaches_those_born_later(country):
    base = Scenario({**NORMAL, **country, "population": 20_000, "mating_by": "bmi"})

    def last(**shift):
        entry = {"from_year": 2005, "until_year": 2005, "from_age": 5, "until_age": 14, **shift}
        result = compare(base, base.with_parameters(interventions=[entry]), 4, jobs=1)
        table = (
            result.impact()
            .query("measure == 'people_with_obesity' and year == 2040")
            .set_index("cohorts")["difference"]
        )
        groups = result.impact_by_group().query("measure == 'people_with_obesity' and year == 2040")[
            "difference"
        ]
        assert [groups[:2].sum(), groups[2:].sum(), table["reached"] + table["later"]] == pytest.approx(
            [table["all"]] * 3, abs=0.05
        )
        return table

    inherited, own = last(crs_shift=-0.5), last(bmi_shift=-1, lasting=True)
    assert inherited["reached"] == pytest.approx(own["reached"])
    assert inherited["later"] < 0.3 * inherited["reached"] < -10_000
    assert abs(own["later"]) < 0.1 * abs(inherited["later"])


@pytest.mark.parametrize("name", ["population-shift", "programme-for-children", "drug"])
def test_the_examples_give_a_report_in_real_people(kinweight, name):
    Path("base.toml").write_text('base = "united-states"\n[parameters]\npopulation = 5000')
    text = (ROOT / f"examples/what-if/{name}.toml").read_text()
    Path("other.toml").write_text(
        text.replace('"united-states"', '"base.toml"').replace('name = "', 'name = "<i>')
    )
    assert (
        "Born later"
        in kinweight(
            "compare", "base.toml", "other.toml", "--replicates", 3, "--jobs", 1, "--out", "c"
        ).stdout
    )
    table = pd.read_csv("c/impact.csv")
    assert list(table) == ["year", "measure", "cohorts", "difference", "low", "high"]
    assert (
        -2e7
        < table.query("measure == 'people_with_obesity' and cohorts == 'all'")["difference"].iloc[-1]
        < -1e6
    )
    assert not table.query("year <= 2020")["difference"].any()
    report = Path("c/report.html").read_text(encoding="utf-8")
    assert "taken here as causal" in report
    assert "<i>" not in report
