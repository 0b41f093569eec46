import numpy as np

from duet_motion.contact.touches import Look, Touch
from duet_motion.data import clips
from duet_motion.motion import features as ft
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT_COUNT, Y_UP_TO_Z_UP


def test_touches_and_looks_survive_saving(tmp_path):
    touches = [Touch(0, "left_hand", (2, 9), "grip", 1, "right_arm"), Touch(1, "pelvis", (0, 4), position=(1, 2, 0.5))]
    annotation = clips.Annotation((clips.Phrase(0, 9, ("waves",), 1, "facing"),), "staged")
    clip = clips.Clip("a", np.ones((2, 10, ft.SIZE)), [annotation], touches=touches, looks=[Look(1, (0, 5), 0)])
    clips.save([clip], tmp_path / "clips.npz")
    (loaded,) = clips.load(tmp_path / "clips.npz")
    assert (loaded.annotations, loaded.touches, loaded.looks) == (clip.annotations, clip.touches, clip.looks)


def test_world_paths_put_both_characters_back_in_one_world():
    time = np.linspace(0, 1, 30)
    paths = ft.Paths(np.stack([np.c_[time, -(time**2)], np.c_[2 - time, 1 + time]]), np.stack([time, 2 - time]))
    upright = Body(np.zeros((30, 3)), np.tile(Y_UP_TO_Z_UP, (30, JOINT_COUNT, 1, 1)))
    found = clips.world_paths(ft.encode([upright, upright], np.zeros((2, 30, 10)), paths))
    assert np.allclose(found.position, paths.position, atol=1e-4)
    assert np.allclose(found.heading, paths.heading, atol=1e-4)
