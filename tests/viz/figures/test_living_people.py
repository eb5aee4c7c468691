import networkx as nx
import numpy as np
import pytest
from helpers import finished

from kinweight.model import InputError
from kinweight.viz import plot_bmi_distribution, plot_person, plot_pyramid, plot_scores


@pytest.fixture(scope="module")
def model():
    return finished(population=1500, steps=30, record_history=True)


def test_the_pyramid_counts_everyone_once(model):
    bars = [patch.get_data() for patch in plot_pyramid(model.living()).axes[0].patches]
    widths = [np.abs(bar.values - bar.baseline).sum() for bar in bars]
    assert sum(widths) == model.people
    assert widths[0] == len(model.living().query("sex == 'female' and category == 'obesity'"))


def test_the_distribution_holds_the_share_with_obesity(model):
    people = model.living()
    now = plot_bmi_distribution(people, people.iloc[:0]).axes[0].patches[1].get_data()
    assert now.values[now.edges[:-1] >= 30].sum() == pytest.approx(
        (people.query("age == 40")["bmi"] >= 30).mean()
    )


def test_scores_are_drawn_by_class(model):
    lower = model.living().query("age == 20 and social_class == 0")
    assert sorted(plot_scores(model.living(), 20).axes[0].lines[0].get_xdata()) == sorted(lower["crs"])


def test_a_family_is_that_part_of_the_pedigree(model):
    pedigree = model.pedigree()
    for person in model.living().query("age == 65")["person_id"].head(5):
        family = model.family(person)
        for graph, sign in ((pedigree, 1), (pedigree.reverse(copy=False), -1)):
            for relative, distance in nx.single_source_shortest_path_length(graph, person, 2).items():
                assert family.nodes[relative]["generation"] == sign * distance
        assert set(family.edges) == set(pedigree.subgraph(family).edges)
    assert list(plot_person(model, person).axes[0].lines[0].get_ydata()) == list(
        model.life_courses([person])["bmi"]
    )
    with pytest.raises(InputError, match="nobody has the id"):
        model.family(10**30)
