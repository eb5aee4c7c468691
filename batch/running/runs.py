"""Run a scenario, once or in replicate, and write what came of it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import networkx as nx
import pandas as pd
from pyarrow import Table, csv

from kinweight.batch.files.documents import stamp, write_json
from kinweight.batch.files.output import OutputFolder, write_csv
from kinweight.batch.running.intervals import estimate, mean_of_replicates
from kinweight.batch.running.scenarios import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.history import pedigree_graph, pedigree_table
from kinweight.model.registry import MODEL_NAMES, model_class
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.simulation import Layout, Simulation

MOST_RESULT_ROWS = 20_000_000
# Measured: a row of life_courses.csv, and a person in both files of the pedigree.
_BYTES_PER_ROW, _BYTES_PER_PERSON = 105, 470
_LARGE_HISTORIES = 10_000_000

Status = Literal["complete", "stopped", "interrupted"]


@dataclass(frozen=True)
class Run:
    """The results of a scenario. With replicates, `results` has a `replicate` column."""

    scenario: Scenario
    results: pd.DataFrame
    status: Status
    notices: list[str]
    model: Simulation[Any]
    """The model of the last replicate that is in `results`."""

    @classmethod
    def of(cls, model: Simulation[Any]) -> "Run":
        """A model's results so far."""
        status: Status = "stopped" if model.stop_reason else "complete" if model.finished else "interrupted"
        return cls(Scenario.of(model), model.results(), status, model.notices, model)

    @property
    def layout(self) -> Layout:
        return self.model.layout

    def headline(self) -> pd.DataFrame:
        """Obesity over time (at 40-44 in the life-course model), with its 95% interval."""
        return estimate(self.layout.select(self.results), self.layout.time, "obesity")


def run_scenario(
    scenario: Scenario,
    *,
    start: Simulation[Any] | None = None,
    keep_going: Callable[[Simulation[Any]], bool] = lambda model: True,
) -> Run:
    """Run every replicate of a scenario.

    Args:
        scenario: What to run.
        start: A model to use as the first replicate, such as one from a checkpoint.
        keep_going: Called before the first step and after each. Returning False interrupts the run.
    """
    scenario = scenario.as_one_run()
    check_result_size(scenario)
    tables: list[pd.DataFrame] = []
    notices: list[str] = []
    status: Status = "complete"
    for replicate in range(scenario.replicates):
        model = start if start is not None and replicate == 0 else scenario.build(replicate)
        while (go_on := keep_going(model)) and not model.finished:
            model.step()
        # A part of a replicate would bend the mean, so it is kept only when there is nothing else.
        if model.finished or not tables:
            tables.append(model.results())
            kept = model
            label = f"Replicate {replicate}: " if scenario.replicates > 1 else ""
            notices += [label + notice for notice in model.notices]
        if model.stop_reason:
            status = "stopped"
        if not go_on and (not model.finished or replicate + 1 < scenario.replicates):
            status = "interrupted"
            break
    results = tables[0]
    if len(tables) > 1:
        results = pd.concat(tables, keys=range(len(tables)), names=["replicate", None])
        results = results.reset_index("replicate").reset_index(drop=True)
    return Run(replace(scenario, replicates=len(tables)), results, status, notices, kept)


def whole_run(scenario: Scenario, replicate: int = 0) -> Simulation[Any]:
    """One replicate run to its end, for analyses that have no use for a part of a run."""
    model = scenario.build(replicate)
    model.run_model()
    if model.stop_reason:
        raise InputError(model.stop_reason)
    return model


def check_result_size(scenario: Scenario) -> None:
    model = scenario.model_class
    rows = scenario.replicates * len(model.clock(scenario.checked_parameters())) * model.layout.rows_per_step
    if rows > MOST_RESULT_ROWS:
        raise InputError(
            f"{scenario.replicates:,} replicates would give {rows:,} rows. "
            f"Allowed: up to {MOST_RESULT_ROWS:,}. Use fewer, or a sweep."
        )


def run_files() -> list[str]:
    """Every file that a run of any model may write."""
    tables = [f"{table}.csv" for name in MODEL_NAMES for table in model_class(name).table_names]
    histories = ["life_courses.csv", "pedigree.csv", "pedigree.graphml"]
    return ["run.json", "results.csv", "summary.csv", "figure.png", *histories, *tables]


def write_run(run: Run, folder: OutputFolder) -> None:
    """Write results.csv and run.json, with summary.csv for replicates and any life courses."""
    run.results.to_csv(folder.file("results.csv"), index=False)
    if run.scenario.replicates > 1:
        summary = mean_of_replicates(run.results, run.layout.keys, "obesity")
        summary.to_csv(folder.file("summary.csv"), index=False)
    for name, table in run.model.other_tables().items():
        write_csv(table, folder.file(f"{name}.csv"))
    histories = isinstance(run.model, LifeCourseModel) and run.model.record_history
    if histories:
        _write_histories(run.model.life_courses(), folder)
    record = {
        **stamp("run"),
        "histories": histories,
        "people_edited": getattr(run.model, "people_edited", False),
        "status": run.status,
        "notices": run.notices,
        **run.scenario.record(),
    }
    write_json(folder.file("run.json"), record)


def _write_histories(life_courses: pd.DataFrame, folder: OutputFolder) -> None:
    pedigree = pedigree_table(life_courses)
    size = len(life_courses) * _BYTES_PER_ROW + len(pedigree) * _BYTES_PER_PERSON
    if size >= _LARGE_HISTORIES:
        logging.getLogger("kinweight").warning(
            "Writing about %s MB of life courses. A smaller population or fewer steps gives less.",
            f"{size / 1e6:,.0f}",
        )
    for name, table in (("life_courses.csv", life_courses), ("pedigree.csv", pedigree)):
        # pyarrow writes millions of rows about ten times as fast as pandas.
        csv.write_csv(Table.from_pandas(table, preserve_index=False), folder.file(name))
    nx.write_graphml(pedigree_graph(pedigree), folder.file("pedigree.graphml"), prettyprint=False)
