"""Ages 40-44 at step 50, against an independent implementation run on a very large population."""

import pandas as pd
import pytest
from helpers import FAITHFUL, assert_mean, finished, last_row

BOTH = {**FAITHFUL, "assortative_mating": 1, "fertility_differential": 1}
BY_BMI = {**BOTH, "mating_by": "bmi"}
OUTCOMES = {"obesity": 0.0005, "mean_bmi": 0.005, "mean_crs": 0.005, "upper_share": 0.0005}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, (0.330, 27.77, 0.12, 0.446)),
        ({"cultural_transmission": False}, (0.277, 27.27, 0.12, 0.446)),
        ({**BOTH, "assortative_mating": 0}, (0.379, 28.57, 0.34, 0.390)),
        ({**BOTH, "fertility_differential": 0}, (0.278, 27.27, 0.00, 0.479)),
        (BOTH, (0.474, 29.71, 0.64, 0.330)),
        ({**BY_BMI, "fertility_differential": 0}, (0.279, 27.27, 0.00, 0.478)),
        (BY_BMI, (0.423, 29.10, 0.47, 0.390)),
        ({**BOTH, "fidelity": 0}, (0.486, 29.74, 0.64, 0.330)),
        ({**BOTH, "fidelity": 0, "fidelity_rule": "decay"}, (0.351, 27.29, 0.00, 0.330)),
    ],
)
def test_scenario(parameters, expected):
    rows = pd.DataFrame([last_row(finished(rng=seed, population=60_000, **parameters)) for seed in range(12)])
    for (outcome, rounding), value in zip(OUTCOMES.items(), expected, strict=True):
        assert_mean(rows[outcome], value, rounding)
