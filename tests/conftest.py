import pytest
from hypothesis import settings
from typer.testing import CliRunner

from kinweight.cli.commands import app

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _coarse_figures(monkeypatch):
    """Pixels are a large part of a small command's time, and show no fault that a few do not."""
    monkeypatch.setattr("kinweight.viz.figures.style.PRINT_DPI", 30)
    monkeypatch.setattr("kinweight.viz.reports.html._DPI", 30)


@pytest.fixture(autouse=True)
def _no_downloads(monkeypatch, tmp_path_factory):
    """No test may reach a publisher, or the user's own cache."""
    monkeypatch.setenv("KINWEIGHT_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.setenv("KINWEIGHT_MIRROR", str(tmp_path_factory.getbasetemp() / "no-mirror"))


@pytest.fixture
def kinweight(tmp_path, monkeypatch):
    """Call the command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)

    return invoke


@pytest.fixture
def refused(kinweight, tmp_path):
    """Call the command line with bad input, check how it refuses, and return the message."""

    def invoke(*arguments):
        before = set(tmp_path.rglob("*"))
        result = kinweight(*arguments)
        assert result.exit_code == 2, result.output
        assert result.stdout == ""
        assert result.stderr.startswith("Error: ")
        assert len(result.stderr.splitlines()) == 1
        assert set(tmp_path.rglob("*")) == before
        return result.stderr

    return invoke


@pytest.fixture(scope="session")
def country(tmp_path_factory):
    """The parameters that project a synthetic country from 2000."""
    from countries import write_tables

    from kinweight.batch.data.demography.parameters import demography_parameters

    folder = write_tables(tmp_path_factory.mktemp("country"))
    given = {"folder": ".", "country": "Mexico", "projection": True}
    return {"start_year": 2000, "steps": 8, **demography_parameters(given, folder, 2000)}


@pytest.fixture(scope="session")
def fitted_file(tmp_path_factory):
    """A scenario fitted to one synthetic survey that has no classes, with few people."""
    import numpy as np
    import pandas as pd

    from kinweight.batch import fit_survey

    folder, rng = tmp_path_factory.mktemp("fitted"), np.random.default_rng(1)
    people = {"age": rng.integers(20, 80, 1500), "bmi": rng.lognormal(3.3, 0.18, 1500), "year": 2018}
    pd.DataFrame(people).to_csv(folder / "survey.csv", index=False)
    scenario = fit_survey(folder / "survey.csv").scenario.with_parameters(population=400, steps=6)
    (folder / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
    return folder / "scenario.toml"
