import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_share
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kinweight.batch import Scenario, compare, explain
from kinweight.batch.questions.mechanisms import CORE, in_use, switched_off
from kinweight.batch.questions.shapley import shapley_weights


def test_nothing_differs_before_the_start_and_pairing_pays():
    base = Scenario({"population": 5000, "steps": 20})
    result = compare(
        base, base.with_parameters(interventions=[{"from_year": 1980, "bmi_shift": -0.5}]), 20, jobs=1
    )
    before = result.table.query("year < 1980 and age < 80")
    assert (before[["difference", "low", "high"]] == 0).all().all()
    assert (result.table.query("year >= 1980 and age == 40")["high"] < 0).all()
    assert result.pairing_gain() >= 10


@pytest.mark.slow
def test_intervals_cover_a_known_effect():
    # With these settings BMI is normal with SD 5 at every age, and age groups are independent.
    base = Scenario(
        {"population": 8000, "steps": 0, "alpha": 28, "beta": 3, "gamma": 0, "gxe": 0, "sigma": 4}
    )
    other = base.with_parameters(interventions=[{"from_year": 1950, "bmi_shift": -0.5}])
    truth = stats.norm.sf(30, 27.5, 5) - stats.norm.sf(30, 28, 5)
    tables = [compare(replace(base, seed=seed), other, 4, jobs=1).table for seed in range(60)]
    cells = pd.concat(tables).query("20 <= age <= 60 and group != 'all'")
    assert_share(cells.eval(f"low <= {truth} <= high"), 0.95)


def shapley(count, value, seed=0):
    parts = dict.fromkeys("abcdefghijkl"[:count], 0)
    for (player, others), weight in shapley_weights(list(parts), np.random.default_rng(seed)).items():
        parts[player] += weight * (value(others | {player}) - value(others))
    return parts


def test_shapley_values_of_the_glove_game():
    assert shapley(3, lambda on: "a" in on and len(on) > 1) == pytest.approx(
        {"a": 2 / 3, "b": 1 / 6, "c": 1 / 6}
    )


@given(st.integers(3, 12), st.integers(0, 99))
def test_exact_or_sampled_the_parts_sum_up_and_pairs_split_evenly(count, seed):
    assert sum(shapley(count, lambda on: math.sqrt(sum(map(ord, on))), seed).values()) == pytest.approx(
        math.sqrt(sum(map(ord, "abcdefghijkl"[:count])))
    )
    parts = shapley(count, lambda on: 4 * ({"a", "b"} <= on) + ("c" in on), seed)
    assert [parts[name] for name in "abc"] == pytest.approx([2, 2, 1])


def test_an_intervention_cannot_switch_a_mechanism_back_on():
    scenario = Scenario(
        {"gxe": 0, "interventions": [{"from_year": 2000, "parameters": {"gxe": 1, "fidelity": 1}}]}
    )
    assert in_use(scenario) == [*CORE, "interventions"]
    rules = switched_off(scenario, ["gene-environment interaction"]).checked_parameters().in_force(2000)
    assert (rules.gxe, rules.fidelity) == (0, 1)


def test_explain_credits_the_mechanism_that_acts():
    # Only the environment can move BMI here.
    flat = {"population": 300, "steps": 2, "alpha": 28, "beta": 0, "gamma": 0, "sigma": 0, "gxe": 0}
    result = explain(Scenario({**flat, "baseline_shift": {1950: 0, 1960: 3}}), 2, jobs=1)
    parts = result.table.set_index("mechanism")["contribution"].to_dict()
    assert (parts.pop("changing environment"), parts.pop("total")) == pytest.approx((1, 1))
    assert list(parts) == result.idle == list(CORE)
    assert (result.all_off, result.all_on) == (0, 1)


def test_the_commands(kinweight, refused):
    Path("a.toml").write_text("[parameters]\npopulation = 500\nsteps = 9")
    Path("b.toml").write_text("[parameters]\npopulation = 500\nsteps = 7\ngxe = 2")
    Path("c.toml").write_text("model = 'diet'")
    assert (
        kinweight("compare", "a.toml", "b.toml", "--replicates", 3, "--jobs", 1, "--out", "c").exit_code == 0
    )
    table = pd.read_csv("c/comparison.csv")
    assert list(table) == ["year", "age", "group", "difference", "low", "high"]
    assert (table["year"].max(), table["difference"].min()) == (1985, 0)
    assert kinweight("explain", "a.toml", "--replicates", 2, "--jobs", 1, "--out", "e").exit_code == 0
    parts = pd.read_csv("e/explanation.csv")
    assert parts["contribution"][:-1].sum() == pytest.approx(parts["contribution"].iloc[-1])
    assert (parts["low"] < parts["high"]).all()
    assert "different models" in refused("compare", "a.toml", "c.toml")
    assert "at least 2" in refused("compare", "a.toml", "b.toml", "--replicates", 1)
    assert "the years of the run" in refused("explain", "a.toml", "--year", 1949)
    assert "needs the life-course" in refused("explain", "c.toml")


def test_a_drawn_trend_is_a_mechanism_even_if_its_centre_is_zero():
    flat = {"population": 300, "steps": 1, "alpha": 29, "beta": 0, "gamma": 0, "sigma": 0, "gxe": 0}
    scenario = Scenario({**flat, "baseline_shift": 0}, uncertain={"baseline_shift": {"uniform": [2, 3]}})
    result = explain(scenario, 3, jobs=1)
    assert (result.all_off, result.all_on) == (0, 1)
    assert "changing environment" not in result.idle


def test_what_is_off_is_not_printed_as_a_finding(kinweight):
    small = ("--set", "population=400", "--set", "fertility_differential=0", "--replicates", 2, "--jobs", 1)
    table, rest = kinweight("explain", *small, "--set", "steps=9").stdout.split("Not measured")
    assert "fertility differences" in rest
    assert "fertility differences" not in table
    printed = kinweight("momentum", *small).stdout
    assert "no fertility gap to close" in printed
    assert "%" not in printed
