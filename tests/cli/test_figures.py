import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from kinweight.batch.files.tables import write_csv
from kinweight.cli.commands import app

SMALL = ["--set", "population=300", "--set", "steps=2"]


def kinweight(*words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, result.output


def test_every_command_that_writes_a_folder_takes_a_format():
    for name, command in typer.main.get_command(app).commands.items():
        flags = {flag for parameter in command.params for flag in parameter.opts}
        writes_a_folder = any(each.name == "out" and each.metavar == "DIR" for each in command.params)
        assert ("--format" in flags) == writes_a_folder, name


def test_figures_come_as_svg_with_text_or_as_pdf_and_stale_ones_go(tmp_path):
    kinweight("run", *SMALL, "--out", tmp_path, "--format", "svg")
    assert "Year" in ElementTree.parse(tmp_path / "figure.svg").getroot().itertext()
    kinweight("run", *SMALL, "--out", tmp_path, "--format", "PDF", "--force")
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert sorted(path.name for path in tmp_path.glob("figure.*")) == ["figure.pdf", "figure.png"]
    (tmp_path / "figure.svg").write_text("the user's own")
    kinweight("run", *SMALL, "--out", tmp_path, "--force")
    assert sorted(path.name for path in tmp_path.glob("figure.*")) == ["figure.png", "figure.svg"]


def test_a_misspelt_parameter_is_refused_without_importing_mesa(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "kinweight.cli", "run", "--set", "gxee=1"]
    errors = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stderr
    imported = {line.rpartition("|")[2].strip() for line in errors.splitlines()}
    assert "Did you mean 'gxe'?" in errors
    assert "pydantic" in imported
    assert not imported & {"mesa", "matplotlib", "networkx"}


@pytest.mark.parametrize("word", ["all", 'one, "two"'])
def test_a_long_table_reads_back_as_it_was(tmp_path, word):
    values = np.resize([0.0, -3.0, 1e-7, 1e22, 0.1, np.nan, np.inf, 1 / 3], 30_000)
    table = pd.DataFrame({"step": np.arange(30_000), "group": word, "value": values, "scale": 1.0})
    write_csv(table, tmp_path / "table.csv")
    back = pd.read_csv(tmp_path / "table.csv")
    pd.testing.assert_frame_equal(back, table, rtol=1e-15, atol=0)


TINY = "[parameters]\npopulation = 300\nsteps = 2\n"


def test_a_users_words_are_never_read_as_mathematics(kinweight):
    words = r"a $5 tax on 10% of a $20 basket, \$ and $_^{$"
    Path("a.toml").write_text(f"name = '{words}'\n{TINY}")
    Path("b.toml").write_text(TINY + f"[uncertain]\ngxe = {{ uniform = [0, 1], source = '{words}' }}")
    assert kinweight("compare", "a.toml", "b.toml", "--replicates", 2, "--jobs", 1).exit_code == 0


@pytest.mark.parametrize(
    ("command", "table"),
    [
        (("run", "a.toml"), "results.csv"),
        (("compare", "a.toml", "a.toml", "--replicates", 2, "--jobs", 1), "impact.csv"),
        (("explain", "a.toml", "--replicates", 2, "--jobs", 1), "explanation.csv"),
        (("momentum", "a.toml", "--replicates", 2, "--jobs", 1), "momentum.csv"),
        (("families", "a.toml"), "families.csv"),
        (("sweep", "sweep.toml", "--jobs", 1), "summary.csv"),
    ],
)
@pytest.mark.parametrize(("failure", "status"), [(RuntimeError("no fonts"), 1), (KeyboardInterrupt(), 130)])
def test_no_failure_in_drawing_loses_the_tables(kinweight, monkeypatch, command, table, failure, status):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr("kinweight.viz.figures.style.new_figure", fail)
    Path("a.toml").write_text(TINY)
    Path("sweep.toml").write_text(TINY + "[vary]\ngxe = [0, 1]")
    result = kinweight(*command, "--out", "out")
    assert result.exit_code == status
    assert status == 130 or "could not be made (RuntimeError: no fonts)" in result.stderr
    assert Path("out", table).stat().st_size
    assert not list(Path("out").glob("*.png"))
