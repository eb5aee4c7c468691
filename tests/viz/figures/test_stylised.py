import numpy as np
import pytest
from helpers import finished

from kinweight.batch import Scenario, run_scenario
from kinweight.viz import plot_obesity, plot_run
from kinweight.viz.figures.style import png_bytes


def test_the_line_is_the_mean_of_the_replicates_inside_a_band():
    run = run_scenario(Scenario({"population": 1000, "steps": 4}, replicates=3))
    ax = plot_obesity(run.results, age=20).axes[0]
    expected = run.results.query("age == 20 and group == 'all'").groupby("year")["obesity"].mean()
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected.reset_index())
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.min() < expected.min() < expected.max() < band.max()


@pytest.mark.parametrize("parameters", [{"steps": 0}, {"population": 2}, {"total_fertility": 0}])
def test_sparse_runs_draw_with_labels_and_any_title(parameters):
    figure = plot_run(finished(**{"population": 200, **parameters}), title=r"$\bad{ costs $5")
    assert png_bytes(figure, 30).startswith(b"\x89PNG")
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_title("left") for ax in figure.axes)
