import numpy as np
import pytest
from helpers import by_year
from pandas.testing import assert_frame_equal
from scipy.integrate import solve_ivp

from kinweight.model import DietModel, rates_for_prevalence


@pytest.mark.parametrize(
    ("case", "expected"),
    [(1, [0.30142, 0.29703]), (2, [0.27028, 0.04420]), (3, [0.29905, 0.30088]), (4, [0.30319, 0.01944])],
)
def test_diet_cases(case, expected):
    assert by_year(DietModel, case=case)["obesity"][[200, 1000]].tolist() == pytest.approx(expected, abs=1e-5)


def test_the_full_model_reduces_to_the_five_equations_in_counts():
    def five(_, x):
        u, h2, h1, o2, o1 = x
        n = x.sum()
        p = (h2 + o2 + (h1 + o1) / 2) / n
        onset, recovery = 0.2 * (u + o2 + o1) / n, 0.1 * (h2 + h1) / n
        gain2, gain1 = onset * h2 - recovery * o2, onset * h1 - recovery * o1
        births = 0.0124 * n * np.array([(1 - p) ** 2, p**2, 2 * p * (1 - p), 0, 0])
        return births + np.array([0, -gain2, -gain1, gain2, gain1]) - x * ([0.0082] * 3 + [0.0156] * 2)

    expected = solve_ivp(five, (0, 300), [29360, 9030, 27210, 12410, 21990], rtol=1e-10).y[:, -1]
    reduced = {"born_healthy": [0, 1], "diet_worsens": 0, "diet_improves": 0, "onset_unhealthy": 0}
    last = by_year(
        DietModel, case="full", years=300, onset_healthy=[0, 0.2], recovery=[0, 0.1], **reduced
    ).iloc[-1]
    shares = last[["unhealthy_aa", "healthy_AA", "healthy_Aa", "obesity_AA", "obesity_Aa"]]
    np.testing.assert_allclose(shares * last["population"], expected, rtol=1e-6)


def test_the_full_models_other_flows_balance_as_by_hand():
    rates = {
        "diet_worsens": 0.3,
        "diet_improves": 0.1,
        "onset_healthy": 0,
        "onset_unhealthy": 0.2,
        "recovery": 0.4,
    }
    closed = {"birth_rate": 0, "death_rates": 0, "social_influence": False, "years": 100}
    # 0.3 H = (0.1 + 0.2) U and 0.2 U = 0.4 O.
    assert by_year(DietModel, case="full", **rates, **closed)["obesity"].iloc[-1] == pytest.approx(0.2)


@pytest.mark.parametrize("case", [1, 3])
def test_the_stable_equilibrium_is_where_a_run_ends(case):
    (point,) = DietModel(case=case).equilibria().to_dict("records")
    table = by_year(DietModel, case=case, years=2000)
    assert point["stability"] == "stable"
    assert point["obesity"] == pytest.approx(table["obesity"].iloc[-1], abs=1e-7)
    assert point["growth_rate"] == pytest.approx(np.log(table["population"]).diff().iloc[-1], abs=1e-7)


def test_eigenvalues_at_the_loss_of_the_allele():
    table = DietModel(case=2).equilibria()
    assert table["stability"].tolist() == ["stable", "undecided"]
    alpha, beta, extra = 0.0124, 0.015, 0.0074
    carriers = np.linalg.eigvals([[-beta, alpha], [beta, -alpha - extra]])
    expected = sorted([*carriers, -alpha - beta, -alpha - extra], reverse=True)
    np.testing.assert_allclose(table.filter(like="eigenvalue").iloc[0], expected)


def test_rates_for_a_chosen_prevalence():
    curve = rates_for_prevalence(0.2, [0.001, 0.1])
    assert np.isnan(curve["gamma"][0])
    assert by_year(DietModel, case=3, beta=0.1, gamma=curve["gamma"][1])["obesity"].iloc[-1] == pytest.approx(
        0.2, abs=1e-5
    )


def test_a_shorter_run_is_exactly_the_start_of_a_longer():
    assert_frame_equal(
        by_year(DietModel, case=4, years=77), by_year(DietModel, case=4).iloc[:78], check_exact=True
    )
