import subprocess
import sys
from dataclasses import replace

import pytest

from kinweight.batch import load_scenario
from kinweight.batch.running.draws import for_draws, tallies_of_draw
from kinweight.model.life_course.records.selection import Selection

COUNTRY = load_scenario("united-states").with_parameters(steps=2)


@pytest.mark.parametrize("replicate", [0, 1])
@pytest.mark.parametrize("people", [Selection("adults", "female"), Selection("children", "male")])
def test_a_draws_curves_give_about_its_obesity(people, replicate):
    draw = tallies_of_draw(for_draws(COUNTRY), replicate)
    counted, on_the_curves = draw.measure(people), draw.on_the_curves.measure(people)
    assert on_the_curves["people"] == pytest.approx(counted["people"])
    assert on_the_curves["obesity"] == pytest.approx(
        counted["obesity"], abs=4 * 0.5 / counted["sample"].min() ** 0.5
    )


def test_counted_draws_take_twice_the_people_and_no_diseases():
    drawn = for_draws(replace(COUNTRY, draw_population=700)).checked_parameters()
    assert (drawn.population, drawn.health) == (1400, "none")


def test_an_interval_of_obesity_names_no_doubt_about_costs():
    assert "the trend" in COUNTRY.interval_note(100)
    assert "cost" not in COUNTRY.interval_note(100)


@pytest.mark.slow
def test_forked_workers_give_what_one_process_gives(tmp_path):
    """In a process of its own, because a test runner's threads prevent forks."""
    for jobs in "12":
        words = [
            "run",
            "united-states",
            "--set",
            "population=2000",
            "--draws",
            "4",
            "--jobs",
            jobs,
            "--out",
            jobs,
        ]
        subprocess.run(
            [sys.executable, "-m", "kinweight.cli", *words], cwd=tmp_path, check=True, capture_output=True
        )
    assert (tmp_path / "1/totals.csv").read_bytes() == (tmp_path / "2/totals.csv").read_bytes()
