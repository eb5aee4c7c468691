"""The work behind `kinweight compare`: choose the sides, run them, and report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from kinweight import viz
from kinweight.batch.files.documents import stamp, write_json
from kinweight.batch.files.output import OutputFolder, output_folder
from kinweight.batch.questions.comparing import compare_each
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.value import Valuation, can_be_valued, rank_policies
from kinweight.batch.scenarios.policies import with_policy
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.cli import terminal
from kinweight.cli.figures import save_figure, save_report
from kinweight.cli.inputs import chosen_scenario
from kinweight.cli.options import VectorFormat
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.errors import InputError, assume, within
from kinweight.viz import findings, worth
from kinweight.viz.reports.what_if import impact_report, ranking_report
from kinweight.viz.wording import SHARES

_TABLES = (
    "comparison",
    "differences",
    "impact",
    "impact_by_group",
    "value",
    "value_by_group",
    "acceptability",
    "ranking",
)
_FILES = (
    *(f"{name}.csv" for name in _TABLES),
    "comparison.json",
    "figure.png",
    "impact.png",
    "value.png",
    "report.html",
)


@dataclass(frozen=True)
class Asked:
    outcome: str
    selection: Selection | None
    age: int
    """The age group that stands in for a selection."""
    year: int | None

    @property
    def people(self) -> Selection:
        return self.selection or Selection(self.age)


def chosen_sides(
    base: Path,
    other: Path | None,
    policies: list[str],
    of_policy: dict[str, Any],
    settings: list[str] | None,
    seed: int | None,
) -> list[Scenario]:
    """The base and then the others, each with a name of its own."""
    if (other is None) == (not policies):
        raise InputError(
            "give either a second scenario or --policy. `kinweight policies` lists the built-in ones."
        )
    given = [f"--{name.replace('_', '-')}" for name, value in of_policy.items() if value is not None]
    if other and given:
        raise InputError(f"{given[0]} goes with --policy. With a second scenario, set it in that file.")
    if len(policies) > 1 and "--price" in given:
        raise InputError(
            "--price fits one policy. For several, write each out with `kinweight policies NAME`, and edit it."
        )
    if len(set(policies)) < len(policies):
        raise InputError("a policy is given twice.")
    sides = [chosen_scenario(path, settings, seed=seed) for path in (base, other) if path]
    for policy in policies:
        with within(f"--policy {policy}"):
            sides.append(with_policy(sides[0], policy, **of_policy))
    names, files = (
        [side.name for side in sides],
        [Path(each).stem for each in (base, other, *policies) if each],
    )
    return [
        replace(side, name=side.name if side.name and names.count(side.name) == 1 else file)
        for side, file in zip(sides, files, strict=True)
    ]


def carry_out(
    sides: list[Scenario],
    asked: Asked,
    replicates: int | None,
    out: Path | None,
    force: bool,
    jobs: int | None,
    vector: VectorFormat | None,
) -> None:
    with output_folder(out, "compare", _FILES, force) as folder:
        with terminal.progress_bar("pairs") as progress:
            results = compare_each(
                sides[0], sides[1:], replicates, outcome=asked.outcome, jobs=jobs, progress=progress
            )
        values = [Valuation(result, asked.year) for result in results if can_be_valued(result)]
        if not values and results[0].tallies and results[0].tallies[0][0].accounts is not None:
            assume(
                "QALYs and costs are left out, since the sides differ in their diseases, classes or currency."
            )
        _write_tables(results, values, asked, folder)
        figures = (
            {"value": save_figure(lambda: viz.plot_value(values), folder, vector, "value")} if values else {}
        )
        if len(results) > 1:
            save_report(lambda: ranking_report(values, figures["value"]), folder)
        else:
            (result,) = results
            for note in findings.notes_on_chance(result, asked.year):
                assume(note)
            figures["figure"] = save_figure(
                lambda: viz.plot_comparison(result, asked.age, asked.selection), folder, vector
            )
            if result.tallies:
                figures["impact"] = save_figure(lambda: viz.plot_impact(result), folder, vector, "impact")
                save_report(lambda: impact_report(result, figures, asked.people, asked.year), folder)
    if len(results) > 1:
        terminal.print_table(
            f"Each policy against {sides[0].name}, with 95% intervals", worth.ranking(values)
        )
        print(*worth.terms(values[0]), sep="\n")
    else:
        _print_findings(results[0], asked)
        if values:
            _print_value(values[0])
    terminal.print_written(folder.path, folder.written)


def _write_tables(
    results: list[Comparison], values: list[Valuation], asked: Asked, folder: OutputFolder
) -> None:
    def write(name: str, sources: Sequence[Any], table: Callable[[Any], pd.DataFrame]) -> None:
        """Several policies go one under the other."""
        if sources:
            tables = pd.concat(
                map(table, sources), keys=[each.other.name for each in results], names=["policy", None]
            )
            tables.reset_index("policy", drop=len(results) == 1).to_csv(
                folder.file(f"{name}.csv"), index=False
            )

    first = results[0]
    record: dict[str, Any] = {
        "outcome": asked.outcome,
        "base": first.base.record(),
        "other": first.other.record(),
    }
    record |= {"further": [each.other.record() for each in results[1:]]} if results[1:] else {}
    write_json(folder.file("comparison.json"), stamp("comparison") | record)
    write("comparison", results, lambda result: result.table)
    write(
        "differences",
        results if asked.selection else [],
        lambda result: result.difference_in(asked.selection),
    )
    if first.tallies:
        years = [None, *[asked.year] * (asked.year is not None and asked.year not in first.years)]
        write("impact", results, lambda result: pd.concat(map(result.impact, years)))
        write("impact_by_group", results, lambda result: pd.concat(map(result.impact_by_group, years)))
    write("value", values, Valuation.table)
    write("value_by_group", values, Valuation.by_group)
    write("acceptability", values, Valuation.acceptability)
    if values:
        rank_policies(values).to_csv(folder.file("ranking.csv"), index=False)


def _print_findings(result: Comparison, asked: Asked) -> None:
    layout = result.base.model_class.layout
    where = {"age": asked.age} if "age" in layout.focus else {}
    rows = result.difference_in(asked.selection) if asked.selection else layout.select(result.table, **where)
    who = f" among {asked.people.who}" if where else ""
    unit = ", in percentage points" * (result.outcome in SHARES)
    print(f"{result.other.name} minus {result.base.name} ({result.interval_note})")
    print("What differs:", *(result.changes or [findings.NO_CHANGE]), sep="\n  ")
    if own := findings.own_assumptions(result):
        print("It assumes:", *own, sep="\n  ")
    figures = ["difference", "low", "high"]
    terminal.print_table(
        f"\n{result.outcome}{who}{unit}",
        terminal.thinned(rows[[layout.time, *figures]]),
        figures if unit else (),
    )
    if not asked.selection and (gain := result.pairing_gain(**where)) > 0:
        print(f"Without pairing, the variance would be {gain:,.1f} times as large.")
    if not result.tallies:
        return
    until, lines = result.years[-1] if asked.year is None else asked.year, []
    if result.base.is_projection:
        summary, lines = findings.impact_summary(result, until)[1], findings.not_findings(result, until)
        terminal.print_table(f"\nThe change in {until}, at all ages", summary.iloc[:, :2])
        terminal.print_table(
            f"\nThe change summed from the start to {until}", summary.drop(columns=summary.columns[1])
        )
    for line in (
        lines + findings.gap_verdict(result, asked.people, until) + findings.about_inheritance(result, until)
    ):
        print(line)


def _print_value(value: Valuation) -> None:
    terminal.print_table(
        f"\nWhat it is worth, from {value.start} to {value.year}", worth.value_summary(value)
    )
    terminal.print_table("\nDiscounted, by sex and class", worth.value_by_group(value))
    print(*worth.terms(value), *worth.what_matters_most(value), "", worth.verdict(value), sep="\n")
