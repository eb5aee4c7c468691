"""Run many scenarios for the ledger, keeping only the rows that it needs."""

from typing import Any

import pandas as pd

from kinweight.batch.published.ledger import Effort
from kinweight.batch.running.replicates import whole_run
from kinweight.batch.running.workers import map_in_order
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.shared.simulation import Simulation

SEED = 0
_RUNS_PER_TASK = 10


def finished(model: str, **parameters: Any) -> Simulation[Any]:
    return whole_run(Scenario(parameters, model, SEED))


def replicated(
    model: str,
    settings: list[dict[str, Any]],
    replicates: int,
    effort: Effort,
    where: dict[str, list[Any]],
    paired: bool = True,
) -> pd.DataFrame:
    """The rows whose keys have the values in `where`, with `setting`, `replicate` and the setting's single values."""

    def run_some(task: tuple[int, range]) -> pd.DataFrame:
        setting, some = task
        scenario, first = Scenario(settings[setting], model, SEED), 0 if paired else setting * replicates
        table = pd.concat(whole_run(scenario, first + k).results().assign(replicate=k) for k in some)
        for key, values in where.items():
            table = table[table[key].isin(values)]
        plain = {name: value for name, value in settings[setting].items() if not isinstance(value, dict)}
        return table.assign(setting=setting, **plain)

    everyone = range(replicates)
    tasks = [
        (k, everyone[n : n + _RUNS_PER_TASK])
        for k in range(len(settings))
        for n in everyone[::_RUNS_PER_TASK]
    ]
    return pd.concat(map_in_order(run_some, tasks, effort.jobs, effort.progress), ignore_index=True)
