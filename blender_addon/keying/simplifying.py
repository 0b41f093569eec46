"""Reduce Keys: a baked Action becomes curves that a person can work with.

Each limb is keyed as a whole, at its extremes, its contacts and as few other frames as keep it within its limits in
the world. The hips go first, and each limb then makes up for what the parts above it have lost.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import bpy
import numpy as np

from duet_motion.motion import curves
from duet_motion.motion.arrays import Array, length, unit
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import detect_feet
from duet_motion.motion.skeleton import ANCESTRY, JOINT_COUNT, LEGS
from duet_motion.motion.touches import Touch

from .. import compat
from ..retarget.stage import Stage
from ..rigs import armature, playback
from ..rigs.parts import FINGER_PARTS, LIMBS, TOUCHED_JOINTS, joints_of, parts_of
from ..rigs.rig import Rig
from ..steps import Steps
from .channels import rotation_path, set_keys
from .limb_errors import Bone, LimbErrors, Limit, lineage
from .reduction import Tolerance
from .splines import Fitting, Spline

MOST_METRES, CONTACT_METRES = 0.03, 0.005
"""How far a joint may stray in the world, and one that stands on the floor or is in a touch."""
_SHARES = {"root": 0.6, "body": 0.75, **dict.fromkeys(LIMBS, 0.88), **dict.fromkeys(FINGER_PARTS, 0.96)}
"""The parts in their order, and the share of those metres that is used up once each is done."""
_LIMB_RADIANS, _FINGER_RADIANS = np.radians(10), np.radians(16)
_STILL_RADIANS, _STILL_FINGER_RADIANS, _STILL_METRES = np.radians(0.3), np.radians(5), 3e-4
"""A channel that stays this near to one value is keyed once."""
_RADIUS, _FINGER_RADIUS = 0.05, 0.01
_PLANTED = 0.1
_SWING_METRES = 0.12
"""A limb has an extreme where it comes to rest or turns back after at least this way."""
_STRETCH_FRAMES = 360
_MOST_TRIES = 3


@dataclass(frozen=True)
class _Baked:
    """Holds what one rig plays over T frames."""

    values: Array
    """(T, N): a column for each curve."""
    bones: dict[int, Bone]
    joints: Array
    """(T, 55, 3), in metres."""
    contacts: Array
    """(T, 55) flags for the joints that stand or touch."""

    def __getitem__(self, frames: slice) -> "_Baked":
        bones = {index: replace(bone, poses=bone.poses[frames].astype(float)) for index, bone in self.bones.items()}
        return _Baked(self.values[frames], bones, self.joints[frames], self.contacts[frames])


def _contacts(body: Body, index: int, touches: Sequence[Touch], first: int, fps: float) -> Array:
    """Return (T, 55) flags for a body whose first frame is that one of the touches'."""
    flags, frames = np.zeros((len(body), JOINT_COUNT), bool), first + np.arange(len(body))
    for leg, planted in zip(LEGS, detect_feet(body, fps).reshape(-1, 2, 2).max(2).T, strict=True):
        flags[:, ANCESTRY[:, leg[2]]] = planted[:, None] > _PLANTED
    for touch in touches:
        for part in (
            part for who, part in ((touch.character, touch.effector), (touch.partner, touch.on)) if who == index
        ):
            joint, during = TOUCHED_JOINTS[str(part)], (touch.frames[0] <= frames) & (frames < touch.frames[1])
            flags[during] |= ANCESTRY[:, joint] if part in LIMBS else np.arange(JOINT_COUNT) == joint
    return flags


def _extremes(baked: _Baked, part: str, fps: float) -> Array:
    """Return (T,) flags for the frames on which a limb's contacts begin and end, and on which its swings do."""
    flags = np.zeros(len(baked.values), bool)
    if part not in LIMBS:
        return flags
    base, _, end = LIMBS[part]
    touching, near = baked.contacts[:, end], max(2, round(0.1 * fps))
    for start, stop in curves.runs(touching):
        flags[[start, stop - 1] if stop - start > near else start] = True
    path = curves.gaussian(baked.joints[:, end] - baked.joints[:, base], 0.03 * fps)
    speed, last = length(np.gradient(path, axis=0)), 0
    for frame in np.flatnonzero((speed[1:-1] < speed[:-2]) & (speed[1:-1] <= speed[2:])) + 1:
        swung = length(path[frame] - path[last]) > _SWING_METRES and 2 * speed[frame] < speed[last:frame].max()
        if swung and not touching[frame] and not flags[max(frame - near, 0) : frame + near + 1].any():
            flags[frame], last = True, frame
    return flags


class _Simplifier:
    def __init__(self, rig: Rig, action: bpy.types.Action, fps: float, tolerance: Tolerance) -> None:
        self.rig, self.fps, self.parts, self.joints = rig, fps, parts_of(rig), joints_of(rig)
        height = rig.size * bpy.context.scene.unit_settings.scale_length
        self.metre = rig.size / min(max(height, 1), 1.5)
        """Scene units. The limits shrink with a small character, and grow only with a giant."""
        self.curves: list[tuple[str, int]] = []
        self.columns: dict[int, list[slice | None]] = {}
        self.modes: dict[int, str] = {}
        spreads, stills = [], []
        found = {(c.data_path, c.array_index) for c in compat.fcurves(action) if not (c.mute or c.modifiers)}
        for index in rig.controls.keyed:
            bone, finger = rig.object.pose.bones[rig.tree.names[index]], self.parts[index] in FINGER_PARTS
            self.modes[index], self.columns[index] = bone.rotation_mode, []
            limit = Tolerance(
                min(tolerance.radians or np.inf, _FINGER_RADIANS if finger else _LIMB_RADIANS),
                min(tolerance.metres or np.inf, MOST_METRES * height),
            )
            still = Tolerance(
                min(limit.radians / 3, _STILL_FINGER_RADIANS if finger else _STILL_RADIANS),
                min(limit.metres / 3, _STILL_METRES * height),
            )
            for name in (rotation_path(bone.rotation_mode), "location"):
                own = [(f"{bone.path_from_id()}.{name}", axis) for axis in range(len(getattr(bone, name)))]
                whole = found.issuperset(own)
                self.columns[index].append(slice(len(self.curves), len(self.curves) + len(own)) if whole else None)
                self.curves += own * whole
                spreads += [limit.of_channel(name, height / rig.fit.size)] * len(own) * whole
                stills += [still.of_channel(name, height / rig.fit.size)] * len(own) * whole
        self.spreads, self.stills = np.array(spreads), np.array(stills)

    def read(self, stage: Stage, index: int, frames: range, touches: Sequence[Touch]) -> Steps[_Baked]:
        """Read what the rig plays, whose active or topmost Action is the one to reduce."""
        rig, keyed, poses, joints, contacts = self.rig, self.rig.controls.keyed, [], [], []
        for first in range(0, len(frames), _STRETCH_FRAMES):
            some = frames[first : first + _STRETCH_FRAMES]
            found = np.array((yield from stage.sampling(index, some, lambda o: rig.armature.posed(o, "matrix")[keyed])))
            found = np.linalg.inv(rig.root_scaling) @ found
            places = found[..., :3, 3:] * rig.scale / self.metre
            poses.append(np.concatenate([armature.rotation_of(found), places], -1).astype(np.float32))
            body = yield from stage.reading_body(index, some)
            real = yield from stage.reading_joints(index, some)
            joints.append(np.where(np.isnan(real), body.joints(), real) * stage.scale / self.metre)
            contacts.append(_contacts(body, index, touches, first, self.fps))
        bones, every = {}, np.concatenate(poses)
        for row, bone in enumerate(keyed):
            carrier = next((above for above in rig.armature.tree.path(bone)[-2::-1] if above in self.columns), None)
            radius = _FINGER_RADIUS if self.parts[bone] in FINGER_PARTS else _RADIUS
            turn, shift = self.columns[bone]
            bones[bone] = Bone(carrier, every[:, row], self.modes[bone], turn, shift, radius)
        return _Baked(
            np.zeros((len(frames), len(self.curves))), bones, np.concatenate(joints), np.concatenate(contacts)
        )

    def _limits(self, baked: _Baked, part: str, own: list[int], strictness: Array) -> dict[int, Limit]:
        """Return the limits of a part's bones, and of all that they carry. A limb makes up for strays of its end."""
        limits, share = {}, _SHARES[part] / strictness
        for bone in (bone for bone in self.rig.controls.moving if set(own) & set(lineage(baked.bones, bone))):
            joint, below = self.joints[bone], self.parts[bone]
            touching = baked.contacts[:, joint]
            if bone in own or part in LIMBS or below not in (*LIMBS, *FINGER_PARTS):
                limits[bone] = Limit(share * np.where(touching, CONTACT_METRES, MOST_METRES), whole=bone in own)
            elif below in LIMBS and joint == LIMBS[below][2]:
                base, middle, end = baked.joints[:, list(LIMBS[below])].swapaxes(0, 1)
                slack: Array = length(middle - base) + length(end - middle) - length(end - base)
                above = next(
                    b for b in lineage(baked.bones, bone)[::-1] if self.joints[b] == LIMBS[below][0] or b == bone
                )
                along = unit(baked.bones[bone].poses[..., 3] - baked.bones[above].poses[..., 3])
                axes = along * (touching * strictness / (CONTACT_METRES + slack / 4))[:, None]
                limits[bone] = Limit(share * MOST_METRES, axes, whole=False)
            elif below in LIMBS:
                bound = touching & ~ANCESTRY[joint, LIMBS[below][2]]
                limits[bone] = Limit(share * np.where(bound, CONTACT_METRES, MOST_METRES), whole=False)
        return limits

    def fit(self, baked: _Baked, held: Array, exact: Array, strictness: Array) -> Steps[list[tuple[Array, Spline]]]:
        """Return the columns and curves of each part. (N,) `held` are the still columns' values, and else NaN."""
        values, moves, found = np.where(np.isnan(held), baked.values, held), dict[int, Array](), []
        for part in _SHARES:
            own = sorted(bone for bone in baked.bones if self.parts[bone] == part)
            spans = [span for bone in own for span in self.columns[bone] if span]
            columns = np.array([c for span in spans for c in range(span.start, span.stop) if np.isnan(held[c])], int)
            if not spans or not (limits := self._limits(baked, part, own, strictness)):
                continue
            errors = LimbErrors(
                baked.bones, baked.values, own, limits, moves, self.spreads, self.rig.scale / self.metre
            )

            def of_part(trial: Array, errors: LimbErrors = errors, columns: Array = columns) -> tuple[Array, Array]:
                values[:, columns] = trial
                return errors(values)

            if len(columns):
                fitting = Fitting(baked.values[:, columns], of_part, exact)
                spline = yield from fitting.fewest(_extremes(baked, part, self.fps))
                values[:, columns] = spline.curve
                found.append((columns, spline))
            moves = errors.moved(values)
        return found

    def held(self, values: Array, exact: Array) -> Array:
        """Return the one value of each still column, and NaN for the others. The hips' place always has its ends."""
        middle = values[exact][0] if exact.any() else (values.max(0) + values.min(0)) / 2
        still = np.abs(values - middle).max(0) < self.stills
        still &= np.abs(values[exact] - middle).max(0, initial=0) < 1e-5
        still[0] &= not still.all()
        return np.where(still, middle, np.nan)

    def write(self, action: bpy.types.Action, held: Array, fitted: dict[int, list[tuple[Array, Spline]]]) -> None:
        """Key the stretches that were fitted, by their first frames."""
        found = list(self.found(action))
        for column in np.flatnonzero(~np.isnan(held)):
            set_keys(found[column], np.array([min(fitted)]), held[[column]], np.zeros(1))
        for stretches in zip(*fitted.values(), strict=True):
            frames = np.concatenate([first + own.frames for first, (_, own) in zip(fitted, stretches, strict=True)])
            values, slopes = (np.concatenate([getattr(own, n) for _, own in stretches]) for n in ("values", "slopes"))
            once = np.unique(frames, return_index=True)[1]
            for row, column in enumerate(stretches[0][0]):
                set_keys(found[column], frames[once], values[once, row], slopes[once, row])

    def found(self, action: bpy.types.Action) -> Iterator[bpy.types.FCurve]:
        """Yield the curve of each column."""
        by_path = {(curve.data_path, curve.array_index): curve for curve in compat.fcurves(action)}
        return (by_path[each] for each in self.curves)


def _strays(stage: Stage, index: int, frames: range, baked: _Baked, metre: float) -> Steps[Array]:
    """Play the rig, and return each frame's (T,) worst stray as a share of its limit."""
    worst = []
    for first in range(0, len(frames), _STRETCH_FRAMES):
        some = slice(first, first + _STRETCH_FRAMES)
        joints = (yield from stage.reading_joints(index, frames[some])) * stage.scale / metre
        limits = np.where(baked.contacts[some], CONTACT_METRES, MOST_METRES)
        worst.append(np.nanmax(length(joints - baked.joints[some]) / limits, 1))
    return np.concatenate(worst)


def simplify(
    stage: Stage, index: int, action: bpy.types.Action, pinned: Array, touches: Sequence[Touch], tolerance: Tolerance
) -> Steps[None]:
    """Reduce the keys of an Action that one rig plays. Its frames that are flagged in the (T,) `pinned` stay exact.

    The frames of `touches` count from its first. `tolerance` is a further limit on each bone, where it is not 0.
    """
    frames, uid = playback.frames_of(action), action.session_uid
    if len(frames) < 3:
        return
    own = _Simplifier(stage.rigs[index], action, stage.fps, tolerance)
    baked = yield from own.read(stage, index, frames, touches)
    for column, curve in enumerate(own.found(playback.action_with(uid))):
        baked.values[:, column] = playback.values_at(curve, frames)
    held, exact, strictness = own.held(baked.values, pinned), pinned.copy(), np.ones(len(frames))
    edges = np.linspace(0, len(frames) - 1, 2 + len(frames) // _STRETCH_FRAMES).astype(int).tolist()
    exact[edges] = True
    fitted, over = {}, np.ones(len(frames))
    for _ in range(_MOST_TRIES):
        for some in (slice(start, stop + 1) for start, stop in pairwise(edges) if over[start : stop + 1].any()):
            fitted[frames[some.start]] = yield from own.fit(baked[some], held, exact[some], strictness[some])
        own.write(playback.action_with(uid), held, fitted)
        # A control rig's mechanism, and a limb that cannot make up for the hips, show only when the rig is played.
        strays = yield from _strays(stage, index, frames, baked, own.metre)
        if not (over := np.where(strays > 1, strays, 0.0)).any():
            break
        strictness *= np.maximum(1, 1.5 * curves.envelope(over.clip(0, 3), 0.04 * stage.fps))
