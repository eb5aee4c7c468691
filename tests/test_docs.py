import re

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
