"""Which frames a user has keyed on a rig, and which parts of the body those keys are about."""

import zlib
from collections import defaultdict
from dataclasses import dataclass

import bpy
import numpy as np

from .. import compat
from ..keying import fingerprints
from ..retarget.placement import may_move
from ..rigs import playback
from ..rigs.parts import LIMBS, parts_of
from ..rigs.rig import Rig

Keyed = dict[int, tuple[str, ...]]
"""Maps frames to the parts of a pin that the keys there set."""

_IMPORTED_GAP_SECONDS = 0.25
_IMPORTED_BONES = 6


@dataclass(frozen=True)
class Keyframes:
    """Describes what a user has keyed on one rig."""

    own: Keyed
    """The poses in the user's own Action, whether it is active or a take covers it."""
    fingerprint: str
    """Changes when the keys of that Action do, or the object is moved. It is empty if there is no such Action."""
    edits: Keyed
    """The poses that were keyed into the takes that play."""
    baked: list[range]
    """The stretches of that Action's keys that are motion, and not poses."""
    reworked: list[range]
    """The like stretches of edits to takes."""
    in_strips: dict[str, range]
    """The frames of the user's other NLA strips that move the body, by the strip's name."""


def _parts(rig: Rig) -> dict[str, str]:
    """Return the part that each bone moves, by data path, less those such as the face's and the hair's."""
    bones = rig.object.pose.bones
    return {"": "root"} | {bones[rig.tree.names[bone]].path_from_id(): part for bone, part in parts_of(rig).items()}


def _body_curves(player: playback.Player, parts: dict[str, str]) -> list[tuple[bpy.types.FCurve, str]]:
    """Return the curves that move the body, each with its part."""
    paths = ((curve, *curve.data_path.rpartition(".")[::2]) for curve in compat.played_fcurves(player))
    return [
        (curve, parts[owner])
        for curve, owner, name in paths
        if owner in parts and name in playback.PLACING_PATHS and not curve.mute
    ]


def _merged(found: dict[int, set[str]]) -> Keyed:
    """Count a frame that keys the spine or the head, or all four limbs, as the whole body."""
    return {
        frame: ("body",) if "body" in parts or parts >= set(LIMBS) else tuple(sorted(parts))
        for frame, parts in sorted(found.items())
    }


def _keyed(curves: list[tuple[bpy.types.FCurve, str]]) -> Keyed:
    frames = defaultdict(list)
    for curve, part in curves:
        frames[part].append(playback.key_frames(curve))
    found = defaultdict(set)
    for part, arrays in frames.items():
        for frame in np.unique(np.concatenate(arrays)).tolist():
            found[frame].add(part)
    return _merged(found)


def _edits(player: playback.Player, parts: dict[str, str]) -> Keyed:
    curves = [curve for curve, _ in _body_curves(player, parts)]
    found = {frame: {"body"} for frame in fingerprints.edited_frames(player.action, curves)}
    for curve in (curve for curve in curves if curve.data_path in playback.PLACING_PATHS):
        # A take keys the object linearly, and Blender's own new keys are Bézier keys.
        by_hand = fingerprints.interpolations(curve) != fingerprints.INTERPOLATIONS["LINEAR"]
        for frame in playback.key_frames(curve)[by_hand].tolist():
            found.setdefault(frame, set()).add("root")
    return _merged(found)


def _is_imported(curves: list[bpy.types.FCurve], keyed: Keyed, fps: float) -> bool:
    """Return whether an Action is a clip as importers write them, however short, such as two frames of a bind pose.

    Those key most of the body, closely, and with no Bézier key.
    """
    owners = {curve.data_path.rpartition(".")[0] for curve in curves}
    if len(keyed) < 2 or np.median(np.diff(list(keyed))) >= _IMPORTED_GAP_SECONDS * fps:
        return False
    codes = set(np.unique(np.concatenate([fingerprints.interpolations(curve) for curve in curves])).tolist())
    bezier, linear = (fingerprints.INTERPOLATIONS[name] in codes for name in ("BEZIER", "LINEAR"))
    if not any(map(playback.varies, curves)):
        return not bezier
    return linear and not bezier and len(owners) >= _IMPORTED_BONES


def _outside(keyed: Keyed, stretches: list[range]) -> Keyed:
    return {frame: parts for frame, parts in keyed.items() if not any(frame in frames for frames in stretches)}


def of(rig: Rig, fps: float) -> Keyframes:
    """Return the rig's keyframes. Where several Actions of the user's overlap, the topmost counts."""
    obj, parts = rig.object, _parts(rig)
    covered = [
        t.strips[0] for t in playback.playing_tracks(obj) if t.name.startswith(playback.COVERED_PREFIX) and t.strips
    ]
    own: Keyed = {}
    edits: Keyed = {}
    checksums, baked, in_strips = [], [], {}
    for player in playback.players(obj):
        active = player == obj.animation_data
        if playback.is_generated(player.action):
            edits = _outside(edits, [playback.frames_of(player)])
            edits |= _edits(player, parts) if active or not playback.is_retimed(player) else {}
        elif not (curves := _body_curves(player, parts)):
            continue
        elif active or (player in covered and not playback.is_retimed(player)):
            if keyed := _keyed(curves):
                frames = range(min(keyed), max(keyed) + 1)
                own = _outside(own, [frames])
                if not _is_imported([curve for curve, _ in curves], keyed, fps):
                    own |= keyed
                elif any(playback.varies(curve) for curve, _ in curves):
                    baked.append(frames)
            checksums += [zlib.crc32(playback.key_points(curve).tobytes()) for curve, _ in curves]
        else:
            in_strips[player.name] = playback.frames_of(player)
    if checksums and not may_move(obj):
        checksums.append(zlib.crc32((rig.matrix.round(4) + 0.0).tobytes()))
    dense, reworked = (playback.baked_ranges(keyed, fps) for keyed in (own, edits))
    fingerprint = f"{sum(checksums):x}" if checksums else ""
    return Keyframes(_outside(own, dense), fingerprint, _outside(edits, reworked), baked + dense, reworked, in_strips)
