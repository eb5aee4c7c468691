"""Ejima et al. (2018) and Hong et al. (2015), recomputed."""

from typing import Any

import numpy as np
import pandas as pd

from kinweight.batch.published.ledger import Effort, Findings
from kinweight.batch.published.simulate import finished
from kinweight.model.diet.equilibria import rates_for_prevalence

DIET_FIGURES: dict[int, dict[str, Any]] = {
    3: {"case": 1}, 4: {"case": 2}, 7: {"case": 3}, 8: {"case": 4},
    9: {"case": 2, "beta": 0.01}, 10: {"case": 2, "beta": 0.8},
    11: {"case": 4, "beta": 0.01, "gamma": 0.8}, 12: {"case": 4, "beta": 0.8, "gamma": 0.8},
}  # fmt: skip


def recompute_ejima(effort: Effort) -> Findings:
    model = finished("contagion")
    path, sensitivities = model.results().set_index("year"), model.sensitivities()
    values = {f"contagion.script.{year}": path["obesity"][year] for year in (1988, 1999, 2007, 2050, 2188)}
    values |= {f"contagion.survey.{year}": path["obesity"][year] for year in (1988, 1999, 2007)}
    values["contagion.a10"] = np.ptp(path["allele_frequency"])
    reduced = finished("contagion", contagion=0, spontaneous=0.005, born_obese=[0.02, 0.07], years=2000)
    values["contagion.a14"] = reduced.results()["obesity"].iloc[-1]
    settled = finished("contagion", years=2000).results().iloc[-1]
    values["contagion.fixed_point"] = settled["obesity_Aa"] + settled["no_obesity_Aa"]
    for name, sign in (("k2", 1), ("spontaneous", 1), ("birth_rate", -1)):
        curve = sensitivities.loc[sensitivities["parameter"] == name, "obesity"]
        values[f"contagion.direction.{name}"] = (sign * curve.diff().dropna() > 0).all()
    return Findings(values, {"contagion": model.results(), "contagion.sensitivities": sensitivities})


def recompute_hong(effort: Effort) -> Findings:
    findings = Findings()
    values = findings.values
    for figure, parameters in DIET_FIGURES.items():
        model = finished("diet", years=1500, **parameters)
        path = findings.tables[f"diet.{figure}"] = model.results()
        stable = model.equilibria().query("stability == 'stable'")
        if figure <= 8:
            values |= {f"diet.{figure}.year.{year}": path["obesity"][year] for year in (200, 1000)}
        if figure in (3, 7):
            values[f"diet.{figure}.settles"] = stable["obesity"].item()
            values[f"diet.{figure}.by_then"] = path["obesity"][200 if figure == 3 else 250]
            values[f"diet.{figure}.a_commoner"] = stable["allele_frequency"].item() < 0.5
        else:
            falling = (path["allele_frequency"].diff().dropna() < 0).all()
            values[f"diet.{figure}.purged"] = bool(falling) and stable["allele_frequency"].tolist() == [0]
    values["diet.8.outbred"] = values["diet.8.year.1000"]
    findings.tables["diet.6"] = rates_for_prevalence(0.3, np.linspace(0.02, 0.4, 20))
    values["diet.6.point"] = values["diet.7.settles"]
    by_beta = [_equilibria(case=case, beta=beta)["obesity"].item() for case in (1, 3) for beta in (0.2, 0.8)]
    values["diet.beta_raises"] = by_beta[0] < by_beta[1] and by_beta[2] < by_beta[3]
    _stability(values)
    return findings


def _equilibria(**parameters: Any) -> pd.DataFrame:
    table: pd.DataFrame = finished("diet", years=0, **parameters).equilibria()
    return table


def _stability(values: dict[str, float]) -> None:
    values["diet.theorem1"] = _equilibria(case=1, birth_rate=0.008)["growth_rate"].item() < 0
    values["diet.grows"] = _equilibria(case=1)["growth_rate"].item() > 0
    genes, social, fast = _equilibria(case=2), _equilibria(case=4), _equilibria(case=4, beta=0.8)
    values |= {
        "diet.case2.count": len(genes),
        "diet.case4.count": len(social),
        "diet.case4.fast.count": len(fast),
    }
    points = {
        "case2.e1": genes.query("allele_frequency < 0.5"),
        "case2.e2": genes.query("allele_frequency > 0.5"),
        "case4.e1": social.query("allele_frequency < 0.5"),
        "case4.e2": social.query("allele_frequency > 0.5"),
        "case4.e3": fast.query("allele_frequency > 0.5 and obesity > 0.001"),
    }
    defaults = finished("diet", years=0).parameters
    # The paper measures time in units of 1 / (mu2 - mu1).
    unit = defaults.death_rate_with_obesity - defaults.death_rate
    for name, point in points.items():
        values |= {f"diet.{name}.{n}": point[f"eigenvalue_{n}"].item() / unit for n in (1, 2, 3, 4)}
    values["diet.theorem2"] = points["case2.e1"]["stability"].item() == "stable"
    values["diet.case4.e1.stable"] = points["case4.e1"]["stability"].item() == "stable"
    values["diet.case4.e2.unstable"] = fast.query("healthy_AA > 0.999")["stability"].item() == "unstable"
    values["diet.case4.e3.unstable"] = _is_left_behind(points["case4.e3"], case=4, beta=0.8)


def _is_left_behind(point: pd.DataFrame, **parameters: Any) -> bool:
    """Where a zero eigenvalue cannot tell: whether a run that starts with 1% of aa moves far away."""
    counts = [0, 0, point["healthy_AA"].item(), 0.01, 0, 0, 0, 0, point["obesity_AA"].item()]
    path = finished("diet", start_counts=counts, years=10_000, **parameters).results()
    return bool(path["allele_frequency"].min() < 0.5)
