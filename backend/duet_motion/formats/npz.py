"""Read and write the take file, and read checked arrays from any .npz. Pickled data is never read."""

import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from tokenize import TokenError
from typing import Any

import numpy as np

from ..errors import DuetError
from ..files import check_version, failure, is_file, replacing
from ..motion import contacts, touches
from ..motion.arrays import Array
from ..motion.skeleton import JOINT_COUNT, JOINT_NAMES, PARENTS
from ..motion.take import PROP, Take
from ..records import parse, parse_json

VERSION = 1
MAX_UNPACKED_BYTES = 2**31
_MAX_NUMBER = 1e9
_LEAST_FPS, _MOST_FPS = 1, 10_000
_DAMAGE = (ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)


def _without_folders(request: str) -> str:
    """Cut each path of a request down to its last name, unless it stays within the working folder. Takes get shared."""
    try:
        fields = json.loads(request)
        kept = [*fields.get("keep", ()), fields.get("react_to")]
        places = [(fields, "model"), (fields, "library"), (fields.get("music"), "path"), *((k, "take") for k in kept)]
        for entry, name in places + [(each, "path") for key in ("voices", "scenery") for each in fields.get(key, ())]:
            path = PureWindowsPath((entry or {}).get(name) or "")  # It reads both kinds of slash.
            if path.anchor or ".." in path.parts:
                entry[name] = path.name
    except (ValueError, AttributeError, TypeError, RecursionError):  # Another program's file may hold anything.
        return request
    return json.dumps(fields)


def save(take: Take, path: Path) -> None:
    """Write the take with its joint positions."""
    room: dict[str, Any] = {} if take.ground is None else {"ground": take.ground}
    if take.props:
        rows = np.stack(list(take.props.values()))
        room |= {"props": json.dumps(list(take.props)), "prop_poses": rows["pose"], "prop_hands": rows["hands"]}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file, version=VERSION, fps=take.fps, joint_names=np.array(JOINT_NAMES), parents=PARENTS,
            rest_joints=take.rest_joints, poses=take.poses, trans=take.trans, joints=take.joints,
            contacts=take.contacts, request=_without_folders(take.request),
            touches=touches.to_json(take.touches), looks=touches.to_json(take.looks), **room,
        )  # fmt: skip


def read_arrays(path: Path, names: tuple[str, ...]) -> dict[str, Array]:
    """Read those of the named arrays that an .npz file holds. Its own names may be in any letter case."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise DuetError(f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB.")
        with np.load(path, allow_pickle=False) as arrays:
            keys = {key.lower(): key for key in arrays.files} | {key: key for key in arrays.files}
            return {name: np.asarray(arrays[key]) for name in names if (key := keys.get(name, keys.get(name.lower())))}
    except OSError as error:
        raise failure("read", path, error) from error
    except _DAMAGE as error:
        if not is_file(path):
            raise failure("read", path, ValueError()) from error
        raise DuetError(f"{path} is cut off, damaged, pickled or not an .npz file: {error}.") from error


def is_take(path: Path) -> bool:
    """Tell our own take file from any other .npz or motion file."""
    return path.suffix.lower() == ".npz" and bool(read_arrays(path, ("rest_joints",)))


def prompts(take: Take) -> list[str]:
    """List the prompts of the request that a take's file records. A take from elsewhere has none."""
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        return [str(segment["prompt"]) for segment in json.loads(take.request)["segments"]]
    return []


def numbers(arrays: dict[str, Array], name: str, shape: tuple[int | None, ...], path: Path) -> Array:
    """Return the named array if it is finite and has that shape, in which None stands for any size but 0."""
    if name not in arrays:
        raise DuetError(f'{path} has no "{name}".')
    values = arrays[name].reshape(()) if not shape and arrays[name].size == 1 else arrays[name]
    if (
        values.ndim != len(shape)
        or not values.size
        or any(want not in (None, got) for want, got in zip(shape, values.shape, strict=True))
    ):
        raise DuetError(f'{path}: "{name}" has shape {values.shape}, not {shape}.'.replace("None", "N"))
    if values.dtype.kind not in "fiub" or not float(np.abs(values).max()) < _MAX_NUMBER:
        raise DuetError(f'{path}: "{name}" holds values that are not finite numbers, or far too large.')
    return values


def frame_rate(arrays: dict[str, Array], name: str, path: Path) -> float:
    """Return the named number, if it can be a frame rate."""
    fps = float(numbers(arrays, name, (), path))
    if not _LEAST_FPS <= fps <= _MOST_FPS:
        raise DuetError(f'{path}: "{name}" must lie between {_LEAST_FPS} and {_MOST_FPS}, not {fps:g}.')
    return fps


def _wishes(kind: type[touches.Wish], name: str, take: Take, path: Path) -> list[touches.Wish]:
    """Read a take's touches or looks, which a file need not have."""
    wishes = touches.from_json(kind, str(read_arrays(path, (name,)).get(name, "[]")), f"{path}: {name}")
    for index, wish in enumerate(wishes):
        touches.check(wish, f"{path}: {name}[{index}]", len(take.poses), take.frames)
    return wishes


def _add_room(take: Take, path: Path) -> None:
    """Read a take's ground and props, which a file need not have."""
    arrays = read_arrays(path, ("ground", "props", "prop_poses", "prop_hands"))
    take.ground = numbers(arrays, "ground", take.trans.shape, path) if "ground" in arrays else None
    if "props" in arrays:
        names = parse(tuple[str, ...], parse_json(str(arrays["props"]), f"{path}: props"), f"{path}: props")
        rows = np.zeros((len(names), take.frames), PROP)
        rows["pose"] = numbers(arrays, "prop_poses", (*rows.shape, 4, 4), path)
        rows["hands"] = numbers(arrays, "prop_hands", rows.shape, path)
        take.props = dict(zip(names, rows, strict=True))


def load(path: Path) -> Take:
    """Read a take of any released version."""
    arrays = read_arrays(path, ("version", "fps", "rest_joints", "poses", "trans", "contacts", "request"))
    check_version(numbers(arrays, "version", (), path).item(), VERSION, str(path))
    poses = numbers(arrays, "poses", (None, None, 3 * JOINT_COUNT), path)
    trans = numbers(arrays, "trans", (*poses.shape[:2], 3), path)
    fps = frame_rate(arrays, "fps", path)
    rest = numbers(arrays, "rest_joints", (JOINT_COUNT, 3), path).astype(float)
    take = Take(
        poses, trans, fps, np.zeros((*poses.shape[:2], contacts.CONTACT_COUNT)), rest, str(arrays.get("request", "{}"))
    )
    if "contacts" in arrays:
        take.contacts = numbers(arrays, "contacts", take.contacts.shape, path)
    else:
        take.contacts = contacts.detect(take.bodies(), fps)
    take.touches, take.looks = _wishes(touches.Touch, "touches", take, path), _wishes(touches.Look, "looks", take, path)
    _add_room(take, path)
    return take
