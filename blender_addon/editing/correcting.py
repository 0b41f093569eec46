"""A pose that the user sets on one frame of a take, blended in and out with feet and touches kept."""

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.contact.easing import bridged
from duet_motion.contact.limbs import reach
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, smoothstep
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import detect_feet
from duet_motion.motion.skeleton import LEGS
from duet_motion.motion.touches import Touch

from ..directing.schedule import overlap, played
from ..keying import rollback
from ..retarget import footing
from ..retarget.stage import Stage
from ..rigs.parts import LIMB_BASES, LIMBS, TOUCHED_JOINTS
from ..settings import cast
from ..settings.properties import frame_rate
from ..steps import finished
from . import keyed_poses, performance

_POSED_METRES, _POSED_RADIANS = 5e-4, 2e-3
_SPIKE_METRES, _SPIKE_RADIANS = 0.005, 0.03
"""A joint that is further than this from midway between its neighbouring frames was keyed by hand."""
_RELEASE_SECONDS = 0.25
_MISS_METRES = 0.01


def _difference(old: Body, new: Body) -> tuple[Array, Array]:
    """Return the (3,) shift and the (55, 3) turns against their parents that take one pose to another."""
    return (new.root - old.root)[0], rot.matrix_to_axis_angle(new.local() @ rot.inverse(old.local()))[0]


def _is_posed(old: Body, new: Body) -> bool:
    shift, turns = _difference(old, new)
    return bool(length(shift) > _POSED_METRES or length(turns).max() > _POSED_RADIANS)


def _uncorrected(body: Body, row: int, *, spike: bool) -> Body:
    """Return the motion as it was before a pose was keyed into that row, if one was."""
    if not spike or len(body) < 2:
        return body
    sides, local, root = (
        [row - 1 if row else 1, row + 1 if row + 1 < len(body) else row - 1],
        body.local(),
        body.root.copy(),
    )
    between = rot.slerp(local[sides[0]], local[sides[1]], 0.5)
    keyed = length(rot.matrix_to_axis_angle(between @ rot.inverse(local[row]))) > _SPIKE_RADIANS
    local[row, keyed] = between[keyed]
    if length(root[sides].mean(0) - root[row]) > _SPIKE_METRES:
        root[row] = root[sides].mean(0)
    return Body.from_local(root, local, body.rest, body.sole_y)


def _pose_now(stage: Stage, index: int, playing: Body) -> Body:
    """Return a rig's pose, given the one frame that it plays there.

    A control rig's bones stretch, which a `Body` cannot. So each hand and foot is moved as far as the rig's own was.
    """
    pose, frame = stage.body_now(index), stage.scene.frame_current
    if not np.isfinite(pose.joints()).all():
        raise DuetError(f'The pose of "{stage.rigs[index].name}" holds numbers that are not finite.')
    ways = stage.joints_now(index) - finished(stage.reading_joints(index, [frame]))
    for limb in (limb for limb in LIMBS.values() if np.isfinite(ways[:, list(limb)]).all()):
        reach(pose, limb, playing.joint(limb[2]) + ways[:, limb[2]])
    return pose


def _blended(old: Body, pose: Body, row: int, weights: Array) -> tuple[Body, set[str]]:
    """Return the motion with a share of the pose's difference on each frame, and the limbs that were posed."""
    shift, turns = _difference(old[row : row + 1], pose)
    local = rot.axis_angle_to_matrix(weights[:, None, None] * turns) @ old.local()
    posed = set()
    for part, limb in LIMBS.items():
        moved = length(pose.joint(limb[2])[0] - old.joint(limb[2])[row]) > 2 * _POSED_METRES
        twisted = length(rot.matrix_to_axis_angle(pose.rotations[0, limb[2]] @ old.rotations[row, limb[2]].T))
        # An IK limb bends when the hips move, and its end stays.
        if length(turns[[LIMB_BASES[part], *limb]]).max() > _POSED_RADIANS and (moved or twisted > 0.02):
            posed.add(part)
    return Body.from_local(old.root + weights[:, None] * shift, local, old.rest, old.sole_y), posed


def _held(body: Body, end: int, goal: tuple[Array, Array], during: Array, free: Array, fps: float) -> Array:
    """Turn a hand or foot as the goal's (T, 3, 3) turns say `during` some frames, and return its (T, 3) places."""
    fade, (places, turns) = _RELEASE_SECONDS * fps, goal
    turn = rot.matrix_to_axis_angle(turns @ rot.inverse(body.rotations[:, end]))
    now = body.joint(end)
    body.turn(end, rot.axis_angle_to_matrix(bridged(turn, during, fade, free)))
    return now + bridged(places - now, during, fade, free)


def _keep_feet(old: Body, body: Body, posed: set[str], row: int, free: Array, fps: float) -> float:
    """Keep planted feet where they were, or have a posed one step to its new place. Return the worst miss."""
    planted, places, kept = detect_feet(old, fps), [], []
    for side, part in enumerate(("left_foot", "right_foot")):
        end = LEGS[side][2]
        kept.append((planted[:, 2 * side : 2 * side + 2].max(1) > 0.1) & (part not in posed))
        places.append(_held(body, end, (old.joint(end), old.rotations[:, end]), kept[-1], free, fps))
    footing.put_feet(body, places, fps, free)
    misses = [length(body.joint(leg[2]) - place)[own] for leg, place, own in zip(LEGS, places, kept, strict=True)]
    if posed & {"left_foot", "right_foot"}:
        held, bound = (free == 0) | (np.arange(len(free)) == row), np.array([[own.any()] * len(own) for own in kept])
        footing.replant(body, np.zeros_like(planted), held, bound, fps)
    return float(np.concatenate(misses).max(initial=0))


def _keep_touches(
    bodies: list[tuple[Body, Body]], posed: list[set[str]], touches: list[Touch], free: Array, fps: float
) -> dict[int, float]:
    """Have each hand or foot in a touch go with what it touches, unless it was posed. Return each one's miss."""
    goals: dict[tuple[int, str], tuple[Array, Array, Array]] = {}
    for touch in touches:
        ends = [(touch.character, touch.effector, touch.partner, touch.on)]
        if touch.is_clasp and touch.partner is not None:
            ends.append((touch.partner, str(touch.on), touch.character, touch.effector))
        for character, part, partner, on in (end for end in ends if end[1] in LIMBS and end[1] not in posed[end[0]]):
            old, end, during = bodies[character][0], LIMBS[part][2], slice(*touch.frames)
            fresh = old.joint(end), old.rotations[:, end].copy(), np.zeros(len(old), bool)
            places, turns, flags = goals.setdefault((character, part), fresh)
            flags[during] = True
            if partner is not None and (not touch.is_clasp or on in posed[partner]):
                (was, now), joint = bodies[partner], TOUCHED_JOINTS[str(on)]
                turn = now.rotations[:, joint] @ rot.inverse(was.rotations[:, joint])
                places[during] = (now.joint(joint) + rot.rotate(turn, old.joint(end) - was.joint(joint)))[during]
                turns[during] = (turn @ old.rotations[:, end])[during]
    misses: dict[int, float] = {}
    for (character, part), (places, turns, flags) in goals.items():
        body, limb = bodies[character][1], LIMBS[part]
        wanted = _held(body, limb[2], (places, turns), flags, free, fps)
        reach(body, limb, wanted)
        misses[character] = max(misses.get(character, 0), length(body.joint(limb[2]) - wanted)[flags].max())
    return misses


def _posed_rigs(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Return the characters who are posed at the current frame. Keys that were added for it become a plain pose."""
    frame = scene.frame_current
    if not (rigs := [rig for rig in cast.performers(scene) if frame in played(rig)]):
        raise DuetError(f"No character is animated at frame {frame}, so there is nothing to correct.")
    stage = finished(Stage(scene, rigs).over([frame]))
    unkeyed = [_is_posed(finished(stage.reading_body(i, [frame])), stage.body_now(i)) for i in range(len(rigs))]
    poses, lifted = rollback.Poses(rigs), [keyed_poses.lift(rig, frame) for rig in stage.rigs]
    if any(lifted):
        scene.frame_set(frame)
        for rig, posed, values in zip(rigs, unkeyed, lifted, strict=True):
            poses.restore(rig) if posed else keyed_poses.pose(rig, values)
    changed = zip(rigs, unkeyed, lifted, strict=True)
    if found := [rig for rig, posed, values in changed if posed or values or keyed_poses.is_spike(rig, frame)]:
        return found
    for rig in (rig for rig in rigs if keyed_poses.is_keyed(rig, frame)):
        raise DuetError(
            f'The pose of "{rig.name}" has replaced reduced keys at frame {frame}, so its curves blend it already. '
            "To have feet and touches kept, undo that and pose without keying."
        )
    raise DuetError(f"Everyone stands as animated at frame {frame}. Pose a character there, then blend that in.")


def correct(scene: bpy.types.Scene, seconds: float) -> list[str]:
    """Blend the present poses in over that long, and out again, as a patch. Return warnings."""
    frame, fps = scene.frame_current, frame_rate(scene)
    if not 0 < seconds * fps < 1e4:
        raise DuetError(f"A correction cannot blend over {seconds:g} seconds.")
    rigs = [rig for rig in performance.company(scene, _posed_rigs(scene)) if frame in played(rig)]
    side = max(round(seconds * fps), 1)
    frames = range(frame - side, frame + side + 1)
    for rig in rigs:
        frames = overlap(frames, played(rig))
    stage = finished(Stage(scene, rigs, frame=frames.start).over(frames, range(len(rigs))))
    row, weights = frame - frames.start, smoothstep(1 - np.abs(np.array(frames) - frame) / side)
    free = smoothstep(4 * weights)
    playing, bodies, posed, misses = [], [], [], {}
    for index, rig in enumerate(rigs):
        playing.append(finished(stage.reading_body(index, frames)))
        old = _uncorrected(playing[-1], row, spike=keyed_poses.is_spike(rig, frame))
        new, limbs = _blended(old, _pose_now(stage, index, playing[-1][row : row + 1]), row, weights)
        misses[index] = _keep_feet(old, new, limbs, row, free, fps)
        bodies.append((old, new))
        posed.append(limbs)
    for index, miss in _keep_touches(bodies, posed, performance.touches(stage, frames), free, fps).items():
        misses[index] = max(misses[index], miss)
    changes = [(before, after) for before, (_, after) in zip(playing, bodies, strict=True)]
    performance.patch(stage, frames, changes, f"Correction at {frame}", frame)
    return [
        f"In that pose, {rigs[index].name} cannot keep a planted foot or a touch, by {100 * miss:.0f} cm."
        for index, miss in misses.items()
        if miss > _MISS_METRES
    ]
