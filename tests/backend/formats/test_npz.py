"""Takes, AMASS and Inter-X files. The outside formats are made here from their published layouts."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duet_motion import DuetError, load_take
from duet_motion.formats import save_take
from duet_motion.humanoid.smpl import SMPL
from duet_motion.motion.arrays import length
from duet_motion.motion.skeleton import REST_JOINTS
from tests.backend.real_folders import inter_x_person


def test_our_own_file_keeps_everything(take, tmp_path):
    take.save(tmp_path / "take.npz")
    back = load_take(tmp_path / "take.npz")
    assert (back.fps, back.request) == (take.fps, take.request)
    assert all(np.array_equal(getattr(back, name), getattr(take, name)) for name in ("poses", "trans", "contacts"))


@pytest.mark.parametrize("folder", ["/home/zoe/secret/", "C:\\Users\\zoe\\secret\\", "../secret/", "\\\\nas\\secret\\"])
def test_a_saved_take_names_its_files_without_the_users_folders(take, tmp_path, folder):
    def request(place):
        return {
            "segments": [{"prompt": "he/she dances"}], "model": f"{place}mine", "library": f"{place}takes",
            "music": {"path": f"{place}song.ogg"}, "react_to": {"take": f"{place}a.npz"},
            "keep": [{"take": f"{place}b.npz"}, {"take": "near/c.npz"}],
        }  # fmt: skip

    replace(take, request=json.dumps(request(folder))).save(tmp_path / "take.npz")
    assert json.loads(load_take(tmp_path / "take.npz").request) == request("")


def test_amass_out_has_every_tools_keys_and_reads_back(take, tmp_path):
    paths = save_take(take, tmp_path / "take.amass.npz")
    assert [path.name for path in paths] == ["take.amass.npz", "take_2.amass.npz"]
    with np.load(paths[1], allow_pickle=False) as arrays:
        widths = {"poses": 165, "trans": 3, "root_orient": 3, "pose_body": 63, "pose_hand": 90, "expressions": 10}
        assert {name: arrays[name].shape for name in widths} == {name: (60, width) for name, width in widths.items()}
        assert (str(arrays["gender"]), arrays["mocap_frame_rate"], arrays["betas"].any()) == ("neutral", 30, False)
    assert length(load_take(paths[1]).joints[0] - take.joints[1]).max() < 1e-4


def test_old_amass_with_smpl_h_poses_is_put_on_the_floor(take, tmp_path):
    trans, poses = SMPL.parameters(take.bodies()[0].moved(shift=np.array([0, 0, 0.1])))
    poses = np.delete(poses, np.s_[66:75], 1)
    np.savez(tmp_path / "old.npz", poses=poses, trans=trans, mocap_framerate=60, gender=np.array({}))
    back = load_take(tmp_path / "old.npz")
    assert back.fps == 60
    assert length(back.joints[0] - take.joints[0]).max() < 0.01


@pytest.mark.parametrize("name", ["", "P1.npz", "P2.npz"])
def test_an_inter_x_pair(take, tmp_path, name):
    for number, body in enumerate(take.bodies(), 1):
        inter_x_person(body, tmp_path / f"P{number}.npz")
    back = load_take(tmp_path / name)
    assert back.fps == 120
    assert length(back.joints - take.joints).max() < 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"poses": np.array([{}], object)}, "pickled"),
        ({"poses": np.zeros((4, 100))}, "100 values a frame"),
        ({"poses": np.zeros((5, 165))}, "has shape"),
        ({"trans": np.full((4, 3), np.inf)}, "not finite"),
        ({"mocap_frame_rate": 0}, "between 1 and"),
        ({"rest_joints": REST_JOINTS, "version": 2}, "Update Duet Motion"),
    ],
)
def test_bad_files_are_named(tmp_path, change, message):
    np.savez(
        tmp_path / "bad.npz",
        **{"poses": np.zeros((4, 165)), "trans": np.zeros((4, 3)), "mocap_frame_rate": 30} | change,
    )
    with pytest.raises(DuetError, match=message):
        load_take(tmp_path / "bad.npz")


@pytest.fixture(scope="module")
def files(take, tmp_path_factory):
    folder, short = tmp_path_factory.mktemp("npz"), take.resampled(1)
    return [save_take(short, folder / name)[0] for name in ("take.npz", "take.amass.npz")]


@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_damaged_files_read_or_are_refused(files, seed):
    rng = np.random.default_rng(seed)
    data = np.frombuffer(files[seed % 2].read_bytes(), np.uint8).copy()
    data[rng.integers(len(data) - 900 if seed % 3 else 0, len(data), 3)] = rng.integers(0, 256, 3)
    path = files[0].with_name("damaged.npz")
    path.write_bytes(data[: len(data) if seed % 7 else rng.integers(len(data))].tobytes())
    with suppress(DuetError):
        assert np.isfinite(load_take(path).joints).all()


ODD = [np.array(0), np.array("x"), np.zeros(0), np.zeros((2, 0)), np.ones(2), np.ones((2, 3), complex), np.array(1e300),
       np.zeros((55, 3)), np.full((2, 3), 1e300), np.full((2, 2, 3), 1e300), np.array(1e-300), None]  # fmt: skip


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_files_with_odd_arrays_read_or_are_refused(files, seed):
    rng = np.random.default_rng(seed)
    with np.load(files[seed % 2]) as stored:
        arrays = dict(stored) | {str(rng.choice(stored.files)): ODD[rng.integers(len(ODD))]}
    np.savez(files[0].with_name("odd.npz"), **{name: values for name, values in arrays.items() if values is not None})
    with suppress(DuetError):
        assert np.isfinite(load_take(files[0].with_name("odd.npz")).joints).all()
