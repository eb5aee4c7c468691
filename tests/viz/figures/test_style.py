import pandas as pd
import pytest

from kinweight.viz.figures import style


@pytest.mark.parametrize(("columns", "titles"), [(1, ["Title"]), (2, ["A Title", "B Title"])])
def test_several_panels_get_letters_once(columns, titles):
    figure, axes = style.new_figure(1, columns)
    for ax in axes:
        style.label(ax, "Title", "x", "y")
    for _ in range(2):
        style.png_bytes(figure, 20)
    assert [" ".join(ax.get_title("left").split()) for ax in axes] == titles


@pytest.mark.parametrize(("apart", "colours"), [(0.5, 1), (5, 2)])
def test_bands_that_overlap_share_one_colour(apart, colours):
    _, (ax,) = style.new_figure()
    for level, colour in ((0, style.BLUE), (apart, style.ORANGE)):
        table = pd.DataFrame({"x": [0, 1, 2], "mean": level, "low": level - 1, "high": level + 1})
        style.draw_estimate(ax, table["x"], table, color=colour)
    assert len({tuple(colour) for each in ax.collections for colour in each.get_facecolor()}) == colours
