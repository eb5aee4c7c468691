import pytest

from kinweight.batch import Scenario, load_scenario
from kinweight.batch.files.values import parse_settings
from kinweight.model import InputError

TEXT = 'name = "Café"\nseed = 3\n\n[parameters]\ngxe = 1.5\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(tmp_path, encoding, line_end):
    path = tmp_path / "scenario.toml.txt"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load_scenario(path) == Scenario({"gxe": 1.5}, seed=3, name="Café")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[parameters]\ngxe = 0,5", "line 2.*decimal point"),
        ("[parameters]\nmating_by = bmi\n", "in quotes"),
        ("[parameters]\nmating_by = “bmi”\n", "straight quotes"),
        ("[parameters]\ngxe = nan", "gxe cannot be nan"),
        ("[parameters]\nseed = 1", r"goes above \[parameters\]"),
        ("", "is empty"),
        ("[[interventions]]", "Did you mean 'intervention'"),
        ("gxe = 1", r"under \[parameters\]"),
        ("[paramters]", "Did you mean 'parameters'"),
        ("parameters = 1", "parameters cannot be 1"),
        ("model = 'lifecourse'", "Did you mean 'life-course'"),
        ("seed = 1.5", "seed cannot be 1.5"),
        ("format_version = 2", "Upgrade"),
        ("[vary]\ngxe = [1]", "kinweight sweep"),
        ('{"seed": 1, "seed": 2}', "given twice"),
        ('{"seed": 1', "not valid JSON"),
        ("a = " + "[" * 5000, "scenario.toml"),
        ("\0\1\2\3", "not a text file"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_bad_files(tmp_path, text, message):
    path = tmp_path / "scenario.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message) as error:
        load_scenario(path)
    assert str(error.value).startswith(str(path))


def test_a_scenario_survives_toml(tmp_path):
    changes = [{"from_year": 2000, "parameters": {"alpha": {40: 20}}}]
    scenario = Scenario(
        {"total_fertility": {1950: 3}, "interventions": changes}, seed=9, replicates=2, name='a"b'
    )
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    assert load_scenario(tmp_path / "s.toml") == scenario


def test_set_values():
    settings = ["a=1e4", "b = bmi", "c=false", "d={1950=3.3}", "e=.5", "f=1\ng=2"]
    expected = {"a": 1e4, "b": "bmi", "c": False, "d": {"1950": 3.3}, "e": 0.5, "f": "1\ng=2"}
    assert parse_settings(settings) == expected
