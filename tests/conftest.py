import pytest
from hypothesis import settings
from typer.testing import CliRunner

from kinweight.cli.commands import app

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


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
