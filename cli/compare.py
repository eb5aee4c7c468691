"""`kinweight compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kinweight.cli import options, terminal
from kinweight.cli.figures import save_figure, save_report

if TYPE_CHECKING:
    from kinweight.batch import Comparison
    from kinweight.model.life_course.records.selection import Selection

_FILES = (
    "comparison.csv",
    "comparison.json",
    "differences.csv",
    "figure.png",
    "impact.csv",
    "impact_by_group.csv",
    "impact.png",
    "report.html",
)


def compare(
    base: Annotated[Path, typer.Argument(help="The scenario to compare against. Its seed is used for both.")],
    other: Annotated[Path, typer.Argument(help="The other scenario.")],
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Pairs of runs. Default: the base's, or 30, or its draws.")
    ] = None,
    outcome: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column of results.csv to compare.")
    ] = "obesity",
    age: options.Age = None,
    ages: options.Ages = None,
    sex: options.Sex = None,
    year: options.Year = None,
    group: options.Group = None,
    out: options.Out = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """The difference that a second scenario makes, by year, age and class, with 95% intervals."""
    from dataclasses import replace

    import pandas as pd

    from kinweight import batch, viz
    from kinweight.agents.ages import HEADLINE_AGE
    from kinweight.batch.files.documents import stamp, write_json
    from kinweight.batch.files.output import output_folder
    from kinweight.batch.running.runs import chosen_people
    from kinweight.model.life_course.records.selection import Selection
    from kinweight.model.life_course.records.totals import OUTCOMES
    from kinweight.model.shared.errors import assume, check_names
    from kinweight.model.shared.tables import checked_age
    from kinweight.viz.findings import notes_on_chance
    from kinweight.viz.reports.what_if import impact_report

    loaded = {path: batch.load_scenario(path) for path in (base, other)}
    alike = loaded[base].name == loaded[other].name
    first, second = (
        replace(loaded[path], name=path.stem if alike or not loaded[path].name else loaded[path].name)
        for path in (base, other)
    )
    age_group = checked_age(HEADLINE_AGE if age is None else age)
    selection = None
    if ages or sex or group or year is not None or outcome in OUTCOMES:
        selection = chosen_people(first, ages, sex, year, age, group)
        chosen_people(second, ages, sex, year, age, group)
        check_names("outcome for a range of ages", [outcome] if selection else [], OUTCOMES)
    with output_folder(out, "compare", _FILES, force) as folder:
        with terminal.progress_bar("pairs") as progress:
            result = batch.compare(first, second, replicates, outcome=outcome, jobs=jobs, progress=progress)
        result.table.to_csv(folder.file("comparison.csv"), index=False)
        record = {"outcome": outcome, "base": result.base.record(), "other": result.other.record()}
        write_json(folder.file("comparison.json"), stamp("comparison") | record)
        if selection:
            result.difference_in(selection).to_csv(folder.file("differences.csv"), index=False)
        between_steps = [year] * (bool(result.tallies) and year is not None and year not in result.years)
        for name, table in (("impact", result.impact), ("impact_by_group", result.impact_by_group)):
            if result.tallies:
                pd.concat(map(table, [None, *between_steps])).to_csv(folder.file(f"{name}.csv"), index=False)
        for note in notes_on_chance(result, year):
            assume(note)
        prevalence = save_figure(lambda: viz.plot_comparison(result, age_group, selection), folder, vector)
        if result.tallies:
            figures = save_figure(lambda: viz.plot_impact(result), folder, vector, "impact"), prevalence
            save_report(
                lambda: impact_report(result, *figures, selection or Selection(age_group), year), folder
            )
    _print_findings(result, selection, age_group, year)
    terminal.print_written(folder.path, folder.written)


def _print_findings(result: "Comparison", selection: "Selection | None", age: int, year: int | None) -> None:
    from kinweight.model.life_course.records.selection import Selection
    from kinweight.viz.findings import NO_CHANGE, about_inheritance, gap_verdict, impact_summary, not_findings
    from kinweight.viz.wording import SHARES

    layout = result.base.model_class.layout
    where = {"age": age} if "age" in layout.focus else {}
    rows = result.difference_in(selection) if selection else layout.select(result.table, **where)
    who = f" among {(selection or Selection(age)).who}" if where else ""
    unit = ", in percentage points" * (result.outcome in SHARES)
    print(f"{result.other.name} minus {result.base.name} ({result.interval_note})")
    print("What differs:", *(result.changes or [NO_CHANGE]), sep="\n  ")
    figures = ["difference", "low", "high"]
    terminal.print_table(
        f"\n{result.outcome}{who}{unit}",
        terminal.thinned(rows[[layout.time, *figures]]),
        figures if unit else (),
    )
    if not selection and (gain := result.pairing_gain(**where)) > 0:
        print(f"Without pairing, the variance would be {gain:,.1f} times as large.")
    if result.base.is_projection:
        until, summary = impact_summary(result, year)
        terminal.print_table(f"\nThe change in {until}, at all ages", summary.iloc[:, :2])
        terminal.print_table(
            f"\nThe change summed from the start to {until}", summary.drop(columns=summary.columns[1])
        )
        for line in not_findings(result, until):
            print(line)
    if result.tallies:
        until = result.years[-1] if year is None else year
        for line in gap_verdict(result, selection or Selection(age), until) + about_inheritance(
            result, until
        ):
            print(line)
