import numpy as np
import pytest
from helpers import ROOT

from kinweight.batch import Scenario, Sweep, load_sweep
from kinweight.model import InputError


def test_a_grid_is_crossed_with_listed_settings():
    sweep = Sweep(vary={"gxe": np.array([0, 1])}, settings=[{"label": "a"}, {"fidelity": 1}])
    assert sweep.table().to_dict("list") == {
        "setting": [0, 1, 2, 3],
        "label": ["a", "a", "(no label)", "(no label)"],
        "gxe": [0, 1, 0, 1],
        "fidelity": [0.5, 0.5, 1, 1],
    }


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    def design(seed):
        return Sweep(
            Scenario(seed=seed), {"gxe": [0, 2], "steps": [11, 30]}, design="lhs", samples=20
        ).table()

    assert sorted((design(0)["gxe"] * 10).astype(int)) == list(range(20))
    assert sorted(design(0)["steps"]) == list(range(11, 31))
    assert design(0).equals(design(0))
    assert not design(0).equals(design(1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1", "nothing to sweep"),
        ("[vary]\ngxee = [1]", "Did you mean 'gxe'"),
        ("[vary]\ngxe = [0, 1, 3]", "gxe cannot be 3"),
        ("[vary]\ngxe = [0, nan]", "gxe cannot be nan"),
        ("[vary]\ngxe = []", "a list of values"),
        ("[vary]\ngxe = 1", "a list of values"),
        ("[vary]\ngxe = [1, 1.0]", "twice"),
        ("[vary]\nseed = [1, 2]", "replicates"),
        ("[vary]\npopulation = [10, 500]\nmax_population = [1000, 100]", "the setting .*max_population"),
        ("replicates = 100000\n[vary]\nsteps = [1,2,3,4,5,6,7,8,9,10,11]", "too many"),
        ("design = 'sobel'\n[vary]\ngxe = [0, 1]", "Did you mean 'sobol'"),
        ("design = 'sobol'\nsamples = 100\n[vary]\ngxe = [0, 1]", "power of two"),
        ("design = 'lhs'\nsamples = 9\n[vary]\ngxe = [1, 0]", "needs a range"),
        ("samples = 9\n[vary]\ngxe = [0, 1]", "samples needs"),
        ("[[setting]]\ngxe = 1\n[[setting]]\ngxe = 5", "setting 2: gxe"),
        ("[vary]\ngxe = [0]\n[analysis]\noutcome = 'obesty'", "Did you mean 'obesity'"),
        ("[vary]\ngxe = [0]\n[analysis]\nage = 42", "age cannot be 42"),
        ("[vary]\nsteps = [5, 9]\n[analysis]\nstep = 7", "0 to 5"),
        ("[vary]\ngxe = [0]\n[analysis]\nterms = ['gxe:fidelity']", "unknown varied parameter"),
    ],
)
def test_the_whole_design_is_checked(tmp_path, text, message):
    (tmp_path / "sweep.toml").write_text(text)
    with pytest.raises(InputError, match=f"sweep.toml: .*{message}"):
        load_sweep(tmp_path / "sweep.toml")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples/sweeps").glob("*.toml")), ids=lambda path: path.name
)
def test_examples_are_valid_and_have_their_figure(path):
    assert load_sweep(path).run_count > 1
    assert path.with_suffix(".png").exists()
