"""What the rules imply with random mating, equal fertility and no pull from peers."""

import math

import numpy as np
import pytest
from helpers import NEUTRAL, assert_mean, assert_near, assert_share, finished, last_row, with_parents

from kinweight.model import LifeCourseModel


@pytest.fixture(scope="module")
def children():
    return with_parents(finished(population=100_000, steps=8, record_history=True, **NEUTRAL))


def assert_variance(row, score, expected):
    # Relatives are alike, which at most doubles the sampling variance of 2 v^2 / n.
    assert_near(row[f"sd_{score}"] ** 2, expected, expected * math.sqrt(4 / row["people"]))


@pytest.mark.parametrize("fidelity", [0, 0.5, 0.8])
def test_long_run_variances(fidelity):
    row = last_row(finished(population=200_000, steps=70, fidelity=fidelity, **NEUTRAL), age=0)
    assert_variance(row, "prs", 1)
    assert_variance(row, "crs", 4 * (1 - fidelity) ** 2)


def test_siblings_correlate_one_half(children):
    families = children.groupby("mother_id")["prs"].agg(["first", "last", "count"]).query("count == 2")
    assert_near(families["first"].corr(families["last"]), 0.5, 0.75 / math.sqrt(len(families)))


def test_slope_on_the_midparent_is_one(children):
    slope = np.polyfit((children["mother_prs"] + children["father_prs"]) / 2, children["prs"], 1)[0]
    assert_near(slope, 1, 1 / math.sqrt(len(children)))


def test_upper_share_goes_to_the_balance_of_mobility():
    row = last_row(finished(population=400_000, steps=25, upper_share=0.9, **NEUTRAL), age=0)
    assert_near(row["upper_share"], 0.33 / 0.69, 0.5 / math.sqrt(row["people"]))


def test_founders_mean_gxe():
    def founders(gxe):
        return LifeCourseModel(population=200_000, track_agents=False, rng=1, gxe=gxe, alpha=50).living()[
            "bmi"
        ]

    assert_mean(founders(1.5) - founders(0), 1.5 / (2 * math.pi))


def test_founders_classes():
    founders = LifeCourseModel(population=200_000, track_agents=False, rng=1, upper_share=0.2).living()
    assert_share(founders["social_class"], 0.2)
    assert_mean(founders.query("social_class == 1")["crs"], -0.8 * 0.27996 / 0.2)
    assert_mean(founders["prs"] * founders["crs"], 0)
