"""InterHuman, Inter-X and HumanML3D in small, with the oddities that their published layouts have.

Each function writes takes into a folder, and returns the names of the bad ones.
"""

import pickle

import numpy as np

from duet_motion.humanoid.smpl import SMPL, SMPL_X
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP

CAPTIONS = (
    ("they shake their right hands", "two people greet, standing upright"),
    ("one walks up to the other, slowly",),
    ("they part, face to face", "both let go"),
)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, np.ndarray):
        np.save(path, content)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def pieces(take, fps):
    """Three stretches of a take of 6 s: 3, 2.5 and 4 s long."""
    take = take.resampled(fps)
    return [take.cut(round(start * fps), round(stop * fps)) for start, stop in ((1, 4), (0, 2.5), (1.9, 5.9))]


def pickled(take):
    people = [
        {"trans": trans, "root_orient": poses[:, :3], "pose_body": poses[:, 3:66], "betas": np.zeros(10), "gender": "n"}
        for trans, poses in map(SMPL.parameters, take.bodies())
    ]
    return {"person1": people[0], "person2": people[1], "mocap_framerate": take.fps, "frames": take.frames}


def posed(joints, trans, poses):
    """Plain forward kinematics of SMPL parameters on a skeleton's rest joints."""
    return Body.from_local(trans + joints[0], rot.axis_angle_to_matrix(poses.reshape(-1, 55, 3)), joints)


def processed(body):
    body = posed(SMPL.joints, *SMPL.parameters(body))
    values = np.zeros((len(body), 492), np.float32)
    values[:, :66] = body.joints(range(22)).reshape(len(body), -1)
    values[:, 186:312] = body.local()[:, 1:22, :, :2].reshape(len(body), -1)
    return values


def interhuman(folder, take):
    first, second, _ = pieces(take, 59.94)
    empty = {"trans": np.zeros((0, 3)), "root_orient": np.zeros((0, 3)), "pose_body": np.zeros((0, 63))}
    broken = pickled(second)
    broken["person2"]["trans"] = broken["person2"]["trans"] * np.nan
    files = {"1": pickled(first), "1(1)": pickled(first), "2": pickled(second), "9": pickled(first), "15": broken}
    files |= {"11": {"person1": empty, "person2": empty}, "16": pickled(first.cut(0, 20)), "17": pickled(first)}
    for name, content in files.items():
        write(folder / f"motions/{name}.pkl", pickle.dumps(content))
    write(folder / "motions/12.pkl", pickle.dumps(files["1"])[:999])
    for index, body in enumerate(pieces(take, 30)[2].bodies()):
        write(folder / f"motions_processed/person{index + 1}/3.npy", processed(body))
    for name in (*files, "3", "12", "13"):
        captions = CAPTIONS[int(name) - 1] if name in ("1", "2", "3") else ("never to be learnt",)
        write(folder / f"annots/{name}.txt", "" if name == "17" else "\r\n".join(captions) + "\r\n\r\n")
    write(folder / "split/train.txt", "\n".join(["1", "1(1)", "2", "3", *map(str, range(11, 18))]))
    write(folder / "split/test.txt", "9")
    return ["11.pkl", "12.pkl", "13.pkl", "14.txt", "15.pkl", "16.pkl", "17.txt"]


def inter_x_person(body, path):
    trans, poses = SMPL_X.parameters(Body(body.root @ Y_UP_TO_Z_UP, Y_UP_TO_Z_UP.T @ body.rotations))
    poses = poses.reshape(-1, 55, 3)
    parts = {"pose_body": poses[:, 1:22], "pose_lhand": poses[:, 25:40], "pose_rhand": poses[:, 40:]}
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, root_orient=poses[:, 0], trans=trans, betas=np.zeros((1, 10)), gender="neutral", **parts)


def inter_x(folder, take):
    names, takes = [f"G001T000A00{number}R000" for number in range(5)], pieces(take, 120)
    for name, piece, captions in zip(names, takes * 2, CAPTIONS * 2, strict=False):
        for index, body in enumerate(piece.bodies()):
            inter_x_person(body[: len(body) - index], folder / f"motions/{name}/P{index + 1}.npz")
        write(folder / f"texts/{name}.txt", "\n".join(captions))
    (folder / f"motions/{names[3]}/P2.npz").unlink()
    write(folder / "splits/train.txt", "\n".join(names[:4]))
    write(folder / "annots/action_setting.txt", "Hug\nHandshake\n")
    write(folder / "annots/familiarity.txt", "1\n2\n")
    write(folder / "processed/motions/train.h5", b"\x89HDF\r\n\x1a\n")
    return [names[3]]


def humanml3d(folder, take):
    texts = {
        "000001": "a person shakes with the right hand.#a/DET#0.0#0.0\nreaches out#x#1.0#2.5\nbows#x#2.9#9.0",
        "M000001": "a person shakes with the left hand.#a/DET#0.0#0.0",
        "000002": "a man walks counterclockwise, upright#x#nan#nan",
        "000003": "a line without its times",
        "000990": "a pose#x#0.0#0.0",
        "005836": "another pose#x#0.0#0.0",
    }
    for (name, text), piece in zip(texts.items(), pieces(take, 20) * 2, strict=True):
        joints = (piece.joints[0, :, :22] @ Y_UP_TO_Z_UP).astype(np.float32)
        write(folder / f"new_joints/{name}.npy", joints[0] if "pose" in text else joints)
        write(folder / f"new_joint_vecs/{name}.npy", np.zeros((len(joints) - 1, 263), np.float32))
        write(folder / f"texts/{name}.txt", text)
    write(folder / "train.txt", "\n".join(texts))
    return ["000001.npy", "000003.txt", "000990.npy", "005836.npy"]


def with_jukebox(folder, take, size=4800):
    """A table of takes, each with music features at 30 frames a second. One's music is missing."""
    rows, rng = ["a,b,caption,music"], np.random.default_rng(0)
    for number, (piece, captions) in enumerate(zip(pieces(take, 30), CAPTIONS, strict=True)):
        music = rng.standard_normal(size) + 0.3 * rng.standard_normal((piece.frames, size)) + 2
        write(folder / f"song{number}.npy", music.astype(np.float32))
        piece.save(folder / f"take{number}.npz")
        rows += [f'take{number}.npz,,"{caption}",song{number}.npy' for caption in captions]
    piece.save(folder / "silent.npz")
    write(folder / "captions.csv", "\n".join([*rows, "silent.npz,,never to be learnt,lost.npy"]))
    return ["lost.npy"]
