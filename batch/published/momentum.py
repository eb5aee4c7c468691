"""The life-course manuscript's conclusion on growth momentum, recomputed."""

from kinweight.batch.published.ledger import Effort, Findings
from kinweight.batch.published.manuscript import BASE, VISIBLE
from kinweight.batch.published.simulate import SEED
from kinweight.batch.questions.momentum import measure_momentum
from kinweight.batch.scenarios.scenario import Scenario

_YEAR, _REPLICATES = 2010, 2


def recompute(effort: Effort) -> Findings:
    """Lower-class couples have four children until the gap closes, and two from then on."""
    scenario = Scenario({**BASE, "total_fertility": 2, "population": effort.of(100_000)}, seed=SEED)
    table = measure_momentum(scenario, _YEAR, _REPLICATES, jobs=effort.jobs, progress=effort.progress).table
    lower = table[table["group"] == "lower"]
    before, after = lower[lower["year"] < _YEAR], lower[lower["year"] >= _YEAR]
    rate = "net_reproduction_rate"
    falls_to_one = before[rate].iloc[-1] > 1 + VISIBLE and abs(after[rate].mean() - 1) < VISIBLE
    keeps_growing = after["people"].max() / after["people"].iloc[0] > 1 + VISIBLE
    return Findings({"life.conclusion.momentum": falls_to_one and keeps_growing})
