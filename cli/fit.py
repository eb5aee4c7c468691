"""`kinweight fit`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from kinweight.cli import options, reading, terminal
from kinweight.cli.figures import save_figure, save_report

_FILES = ("scenario.toml", "report.html", "checks.csv", "backtest.csv", "rolling_backtest.csv", "figure.png")


def _file_option(about: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="FILE", help=about)
    return option


def fit(
    surveys: Annotated[
        list[Path],
        typer.Argument(help="Surveys, with each person's age and BMI; or a published table of obesity."),
    ],
    survey_weight: reading.SurveyWeight = None,
    columns: reading.Columns = None,
    missing: reading.Missing = None,
    scale: reading.Scale = None,
    height_unit: reading.HeightUnit = None,
    weight_unit: reading.WeightUnit = None,
    where: reading.Where = None,
    sheet: reading.Sheet = None,
    header_row: reading.HeaderRow = None,
    start_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="For a survey with no year column.")
    ] = None,
    half_life: Annotated[float, typer.Option(metavar="YEARS", help="In which the trend's pace halves.")] = 30,
    folder_of_tables: Annotated[
        Path | None,
        typer.Option(
            "--demography", metavar="DIR", help="Project a real country from the UN's tables in this folder."
        ),
    ] = None,
    age_structure: Annotated[list[Path] | None, _file_option("The population by age.")] = None,
    life_table: Annotated[
        list[Path] | None, _file_option("Death rates by age; repeat it for a file of each sex.")
    ] = None,
    fertility: Annotated[list[Path] | None, _file_option("The total fertility rate by year.")] = None,
    life_table_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Default: the survey's.")
    ] = None,
    country: reading.Country = None,
    child_cutoffs: Annotated[
        str | None,
        typer.Option(metavar="cdc|iotf", help="What a published table's obesity among children means."),
    ] = None,
    household_heavy: Annotated[
        bool,
        typer.Option(
            "--household-heavy", help="Give most inherited variance to the household, not to genes."
        ),
    ] = False,
    from_year: Annotated[
        int | None,
        typer.Option(metavar="YEAR", help="Start the run in the past, and follow the data from there."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Your own parameters, such as class_fertility. The trend allows for them.",
        ),
    ] = None,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="life-course, or contagion for one table of year and obesity.")
    ] = "life-course",
    out: options.Out = None,
    force: options.Force = False,
    vector: options.Format = None,
) -> None:
    """Fit a scenario to your data.

    Fit a scenario to surveys or to a published table, and write scenario.toml and report.html.
    """
    from kinweight.batch.files.output import output_folder
    from kinweight.batch.files.values import parse_settings
    from kinweight.batch.fitting.contagion import fit_series
    from kinweight.batch.fitting.life_course import fit_any
    from kinweight.model.shared.errors import InputError, unknown_name
    from kinweight.viz.figures.analyses.fit import plot_fit, plot_series
    from kinweight.viz.reports.fit import backtest_verdict, doubt_verdict, series_report, survey_report

    how = reading.chosen_reading(
        columns,
        survey_weight,
        missing,
        height_unit,
        weight_unit,
        scale,
        where,
        sheet,
        header_row,
        child_cutoffs,
    )
    named = {"age_structure": age_structure, "life_table": life_table, "fertility": fertility}
    demography: dict[str, Any] = {name: list(map(str, paths)) for name, paths in named.items() if paths}
    if folder_of_tables:
        demography |= {"folder": str(folder_of_tables), "projection": True}
    if demography:
        demography |= {"country": country or ""} | (
            {} if life_table_year is None else {"life_table_year": life_table_year}
        )
    elif life_table_year is not None:
        raise InputError("--life-table-year chooses from a life table, and none is given.")
    if model not in ("life-course", "contagion"):
        raise InputError("--model: " + unknown_name("model to fit", model, ("life-course", "contagion")))
    if model == "contagion" and (
        len(surveys) > 1 or demography or settings or {start_year, from_year} != {None}
    ):
        raise InputError(
            "--model contagion takes one table of year and obesity, and no other file, year or parameter."
        )
    with output_folder(out, "fit", _FILES, force) as folder:
        if model == "contagion":
            scenario, checks = fit_series(surveys[0], how, country or "")
            draw, report = (
                partial(plot_series, scenario, checks),
                partial(series_report, checks),
            )
            lines = []
        else:
            found = fit_any(
                surveys, how, start_year=start_year, country=country or "", half_life=half_life, demography=demography,
                household_heavy=household_heavy, from_year=from_year, parameters=parse_settings(settings or []),
            )  # fmt: skip
            scenario, checks = found.scenario, found.checks
            draw, report = partial(plot_fit, found), partial(survey_report, found)
            lines = [*found.account, *(f"Fitted: {line}" for line in found.fitted)]
            lines += [backtest_verdict(found), doubt_verdict(found)]
            lines += [f"Assumed: {line}" for line in found.assumed if line not in terminal.notes()]
            for name, table in (("backtest", found.backtest), ("rolling_backtest", found.rolling_backtest)):
                if table is not None and len(table):
                    table.to_csv(folder.file(f"{name}.csv"), index=False)
        checks.to_csv(folder.file("checks.csv"), index=False)
        folder.file("scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
        save_report(partial(report, save_figure(draw, folder, vector)), folder)
    terminal.print_table(
        "Observed against simulated, in percent", checks, list(checks.select_dtypes("float").columns)
    )
    for line in filter(None, lines):
        print(line)
    terminal.print_written(folder.path, folder.written)
