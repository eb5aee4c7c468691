"""The public names are a promise, and the registries agree."""

import ast
import importlib
import tomllib

import networkx as nx
import pytest
from helpers import ROOT

from kinweight.model.registry import MODEL_NAMES, model_class
from kinweight.viz.registry import DISPLAYS

LAYERS = ["agents", "model", "batch", "viz", "cli"]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_released_name_has_gone(layer):
    released = (ROOT / "tests/stored/public-names.txt").read_text().split()
    package = importlib.import_module(f"kinweight.{layer}")
    assert {f"{layer}.{name}" for name in package.__all__ if hasattr(package, name)} == {
        name for name in released if name.startswith(f"{layer}.")
    }


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_each_model_is_in_both_registries(name):
    model = model_class(name)
    assert model.name == name
    assert DISPLAYS[name].page_limits.keys() <= model.parameter_class.declarations().keys()


def test_the_models_modules_import_in_no_circle():
    imports = nx.DiGraph()
    for path in (ROOT / "model").rglob("*.py"):
        module = ".".join(("kinweight", *path.relative_to(ROOT).with_suffix("").parts))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                targets = [node.module, *(f"{node.module}.{name.name}" for name in node.names)]
                imports.add_edges_from((module, target) for target in targets)
    assert imports.has_edge("kinweight.model.life_course.model", "kinweight.model.life_course.society")
    assert not list(nx.simple_cycles(imports))


def test_every_folder_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [path.parent for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")]
    assert set(listed) == {".".join(("kinweight", *folder.relative_to(ROOT).parts)) for folder in folders}
