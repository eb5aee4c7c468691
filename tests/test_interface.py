"""The public names are a promise, and the packages depend on each other in one direction."""

import importlib
import re

import pytest
from helpers import ROOT

LAYERS = ["agents", "model", "batch", "viz", "cli"]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_released_name_has_gone(layer):
    released = (ROOT / "tests/stored/public-names.txt").read_text().split()
    package = importlib.import_module(f"kinweight.{layer}")
    assert {f"{layer}.{name}" for name in package.__all__ if hasattr(package, name)} == {
        name for name in released if name.startswith(f"{layer}.")
    }


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_those_below_it(layer):
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / layer).rglob("*.py"))
    assert set(re.findall(r"^\s*from kinweight\.(\w+)", sources, re.MULTILINE)) <= set(
        LAYERS[: LAYERS.index(layer) + 1]
    )
