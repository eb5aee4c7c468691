import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest
from helpers import ROOT

from kinweight.batch import load_scenario
from kinweight.cli.parameters import markdown_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_parameter_page_is_fresh():
    assert (ROOT / "docs/parameters.md").read_text(encoding="utf-8") == markdown_page(), "run docs/refresh.py"


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["model"].finished


@pytest.mark.parametrize(
    "path",
    sorted((ROOT / "examples").glob("*.toml")) + sorted((ROOT / "examples/what-if").glob("*.toml")),
    ids=lambda path: path.name,
)
def test_example_scenarios_run(path):
    model = load_scenario(path).build()
    model.step()
    assert model.results()["obesity"].notna().any()


@pytest.mark.slow
def test_the_tutorial_gives_the_numbers_that_it_tells_of(tmp_path):
    page = ROOT / "docs/tutorial.md"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "policy.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")
    programs = {"python": [sys.executable], "kinweight": [sys.executable, "-m", "kinweight.cli"]}
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line)
        subprocess.run([*programs[program], *words], cwd=tmp_path, check=True)
    totals = pd.read_csv(tmp_path / "projected/totals.csv")
    adults = totals.query("ages == 'adults' and sex == 'all' and group == 'all'").set_index("year")
    assert adults["obesity"][[2020, 2050]].tolist() == pytest.approx([0.22, 0.30], abs=0.01)
    assert adults["high"][2050] - adults["low"][2050] == pytest.approx(0.28, abs=0.05)
    assert -0.04 < pd.read_csv(tmp_path / "effect/differences.csv")["difference"].item() < -0.03
    assert (tmp_path / "effect/impact.svg").exists()


def test_the_citation_is_of_this_version():
    assert f"\nversion: {version('kinweight')}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
