import json
import zipfile

import pytest
from helpers import finished
from pandas.testing import assert_frame_equal

from kinweight.agents import Person
from kinweight.batch import Scenario, load_checkpoint, run_scenario, save_checkpoint
from kinweight.model import InputError, LifeCourseModel

SETTINGS = {"population": 600, "steps": 12, "mating_by": "blended", "total_fertility": {1950: 3, 2000: 2}}


class Restless(Person):
    def __init__(self, *args):
        super().__init__(*args)
        self.moves = [self.random.random()]
        self.prs += 0.1

    def step(self):
        self.moves.append(self.model.rng.normal())
        self.crs += 0.1 * sum(self.moves) + self.random.random()


def paused(step, **options):
    model = LifeCourseModel(rng=1, **SETTINGS, **options)
    for _ in range(step):
        model.step()
    return model


@pytest.mark.parametrize("step", [0, 1, 7, 12])
@pytest.mark.parametrize("track_agents", [True, False])
def test_resuming_is_never_stopping(tmp_path, step, track_agents):
    save_checkpoint(paused(step, record_history=True), tmp_path / "saved.npz")
    resumed = load_checkpoint(tmp_path / "saved.npz", track_agents=track_agents)
    resumed.run_model()
    whole = finished(record_history=True, track_agents=track_agents, **SETTINGS)
    assert_frame_equal(resumed.results(), whole.results(), check_exact=True)
    assert_frame_equal(resumed.life_courses(), whole.life_courses(), check_exact=True)
    assert_frame_equal(*(model.datacollector.get_model_vars_dataframe() for model in (resumed, whole)))
    assert resumed.steps == 12
    assert resumed.agents.get("unique_id") == whole.agents.get("unique_id")


def test_a_subclass_resumes_with_its_attributes_and_random_state(tmp_path):
    save_checkpoint(paused(5, person_class=Restless), tmp_path / "saved.npz")
    with pytest.raises(InputError, match="person_class=Restless"):
        load_checkpoint(tmp_path / "saved.npz")
    resumed = load_checkpoint(tmp_path / "saved.npz", person_class=Restless)
    resumed.run_model()
    assert_frame_equal(resumed.results(), paused(12, person_class=Restless).results(), check_exact=True)


def test_an_attribute_that_cannot_be_stored_is_named(tmp_path):
    model = paused(0)
    model.person(5).friends = {1, 2}
    with pytest.raises(InputError, match="person 5 has friends"):
        save_checkpoint(model, tmp_path / "saved.npz")
    assert not list(tmp_path.iterdir())


def test_a_branch_shares_the_past_and_repeats_from_its_parameters():
    trunk = paused(5)
    branch = trunk.branch(alpha=35, fertility_differential=1, steps=14)
    branch.run_model()
    trunk.run_model()
    assert_frame_equal(trunk.results(), paused(12).results(), check_exact=True)
    same = branch.results().query("step <= 12")["mean_bmi"].eq(trunk.results()["mean_bmi"])
    assert trunk.results()[same]["step"].max() == 5
    assert_frame_equal(run_scenario(Scenario.of(branch)).results, branch.results(), check_exact=True)


@pytest.mark.parametrize("change", [{"population": 10}, {"steps": 2}, {"gxe": 9}])
def test_impossible_branches_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        paused(5).branch(**change)


def test_a_checkpoint_is_not_overwritten(tmp_path):
    save_checkpoint(paused(0), tmp_path / "saved.npz")
    with pytest.raises(InputError, match="already exists"):
        save_checkpoint(paused(1), tmp_path / "saved.npz")
    save_checkpoint(paused(1), tmp_path / "saved.npz", force=True)
    assert load_checkpoint(tmp_path / "saved.npz").current_step == 1


def test_damaged_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "saved.npz"
    save_checkpoint(paused(2), path)
    whole = path.read_bytes()
    middle = len(whole) // 3
    for damaged in (b"", whole[:middle], whole[:middle] + b"\xff" * 400 + whole[middle + 400 :]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            load_checkpoint(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("checkpoint.json", json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        load_checkpoint(path)


def test_no_flipped_bit_in_the_directory_gives_a_traceback_or_other_people(tmp_path):
    path, model = tmp_path / "saved.npz", paused(0, track_agents=False)
    save_checkpoint(model, path)
    whole = path.read_bytes()
    last_entry, refused = whole.rindex(b"PK\x01\x02"), 0
    # The entry's versions, flags and method of compression.
    for bit in range(8 * (last_entry + 4), 8 * (last_entry + 12)):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        try:
            assert_frame_equal(load_checkpoint(path, track_agents=False).living(), model.living())
        except InputError:
            refused += 1
    assert refused >= 16
