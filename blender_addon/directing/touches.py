"""The scene's touches and looks, as a request has them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.touches import Look, Touch, rejoined

from ..retarget.placement import world_matrices
from ..retarget.stage import Stage
from ..rigs.rig import Rig
from ..settings import cast, models
from ..steps import Steps
from .block_layout import ends_of
from .schedule import Schedule, overlap
from .staging import Mark
from .surfaces import Prop

_RADII = {"hand": 0.1, "foot": 0.14, "head": 0.12, "pelvis": 0.2}
"""The metres about its point that each part needs of a top."""
_HEIGHTS = {"hand": 1.3, "foot": 0.6, "head": 1.55, "pelvis": 0.95}
"""The height in metres at which each part meets an object's side."""
_HIGHEST_TOPS = {"hand": 1.6, "foot": 1.1, "head": 1.3, "pelvis": 1.2}
"""An object with no top below these metres is met on its side, as a wall is."""
_ASIDE_METRES = {"left": 0.18, "right": -0.18}
_STILL_METRES = 0.02


def frames_of(touch: Any) -> range:
    """Return the scene's frames that a row of `scene.duet.touches` covers."""
    start, end = ends_of(touch)
    return range(start, end + 1)


def label_of(number: int, touch: Any) -> str:
    """Name a row in messages."""
    return f"{'Look' if touch.kind == 'look' else 'Touch'} {number}"


def points(scene: bpy.types.Scene, rigs: Mapping[bpy.types.Object, Rig]) -> Steps[dict[int, Array]]:
    """Return, by index, the (3,) point of the scene's world that each of those rigs' touches on an object meets.

    It depends on where the rig's object is, and not on the take that plays, so a seed repeats.
    """
    found: dict[int, Array] = {}
    for index in range(len(scene.duet.touches)):
        rows = scene.duet.touches
        touch = rows[index] if index < len(rows) else None
        if touch and touch.enabled and touch.at == "OBJECT" and touch.rig in rigs and cast.present(scene, touch.target):
            meanwhile = (other for other in found if overlap(frames_of(rows[other]), frames_of(touch)))
            taken = [found[other] for other in meanwhile if rows[other].kind != "look"]
            found[index] = _point(scene, touch, rigs[touch.rig], taken)
            yield
    return found


def _point(scene: bpy.types.Scene, touch: Any, rig: Rig, taken: list[Array]) -> Array:
    matrix, standing = (world_matrices(scene, obj, [touch.start])[0] for obj in (touch.target, touch.rig))
    if not np.isfinite([matrix, standing]).all():
        return np.full(3, np.nan)
    prop, (side, _, part) = Prop.of(touch.target, matrix), touch.part.rpartition("_")
    if touch.kind == "look":
        return prop.centre
    near = np.append(standing[:2, 3], rig.floor + _HEIGHTS[part] * rig.size)
    if touch.kind == "strike":
        return prop.nearest(near)
    ceiling, aside = rig.floor + _HIGHEST_TOPS[part] * rig.size, _ASIDE_METRES.get(side, 0)
    top = prop.top(near, rig.size, radius=_RADII[part], aside=aside, taken=taken, ceiling=ceiling)
    return prop.nearest(near) if top is None else top


def _check(scene: bpy.types.Scene, touch: Any, label: str) -> None:
    rigs = cast.rigs(scene)
    if touch.rig not in rigs:
        raise DuetError(f"{label} belongs to a character who is not in the cast. Pick another.")
    if not frames_of(touch):
        raise DuetError(f"{label} ends at frame {touch.end}, before it starts at {touch.start}.")
    if touch.at == "OBJECT":
        if not cast.present(scene, touch.target):
            raise DuetError(f"{label} has no object. Pick one, or choose Partner.")
        if cast.is_character(scene, touch.target):
            raise DuetError(f'{label}: "{touch.target.name}" is a character. Choose Partner in place of Object.')


def _usable(scene: bpy.types.Scene, schedule: Schedule, warnings: list[str]) -> Iterator[tuple[int, Any, str]]:
    """Yield the index, row and label of each touch or look that is sound and has a part in this take."""
    rigs, considered = schedule.rigs, schedule.considered
    for index, touch in enumerate(scene.duet.touches):
        label, frames = label_of(index + 1, touch), frames_of(touch)
        if not touch.enabled:
            continue
        _check(scene, touch, label)
        if touch.rig not in rigs or not schedule.has_turn(character := rigs.index(touch.rig), touch.start):
            continue
        if models.is_solo(scene) and (character or touch.at == "PARTNER"):
            warnings.append(f"Only character A is animated, so {label} was not used.")
            continue
        if overlap(frames, considered) != frames:
            if considered == schedule.written:
                own = f"frames {frames[0]} to {frames[-1]}" if len(frames) > 1 else f"frame {frames[0]}"
                raise DuetError(
                    f"{label} is on {own}, and the take has only frames {considered[0]} to {considered[-1]}. "
                    "Move it, or make the take longer."
                )
            warnings.append(schedule.outside(f"Part of {label}" if overlap(frames, considered) else label))
        clasp = touch.at == "PARTNER" and touch.kind != "look" and "hand" in touch.part and "hand" in touch.on
        movers = schedule.animated if clasp and character < len(schedule.kept) else [character]
        if any(schedule.generates(mover, frame) for frame in overlap(frames, schedule.frames) for mover in movers):
            yield index, touch, label


def _wish(touch: Any, character: int, frames: range, first: int, **target: Any) -> Touch | Look:
    span = frames.start - first, frames.stop - first
    if touch.kind == "look":
        return Look(character, span, **target)
    return Touch(character, touch.part, span, touch.kind, on=touch.on if "partner" in target else None, **target)


def _on_partner(touch: Any, label: str, character: int, schedule: Schedule) -> list[Any]:
    """Return one wish for each partner that the blocks give the character in those frames."""
    wishes: list[Any] = []
    for span in schedule.spans:
        if frames := overlap(frames_of(touch), span.frames):
            if character not in span.pair or len(span.pair) < 2:
                raise DuetError(f"{label} needs a partner, and {touch.rig.name} has none at frame {frames[0]}.")
            partner = span.pair[1 - span.pair.index(character)]
            wishes.append(_wish(touch, character, frames, schedule.frames.start, partner=partner))
    return rejoined(wishes)


def _position(stage: Stage, character: int, touch: Any, label: str, point: Array, warnings: list[str]) -> Array:
    """Return a (3,) point of the scene's world in the stage's, with a warning if its object does not stay there."""
    name, frames = touch.target.name, frames_of(touch)
    if not np.isfinite(point).all():
        raise DuetError(f'{label}: "{name}" lies at a place that is not finite.')
    some = sorted({*frames[:: len(frames) // 8 + 1], frames[-1]})
    matrices = stage.from_scene(character, some) @ world_matrices(stage.scene, touch.target, some)
    staged = stage.from_scene(character, some[:1])[0] @ np.append(point, 1)
    if length((matrices @ np.linalg.pinv(matrices[0]) @ staged - staged)[:, :3]).max() > _STILL_METRES * stage.scale:
        warnings.append(f'"{name}" moves during {label}, which stays where the object is at frame {frames[0]}.')
    return (staged[:3] - (0, 0, stage.floors(character, some[:1])[0])) / stage.scale


def _check_clashes(labelled: list[tuple[str, Any]], names: list[str], first: int) -> None:
    for (label, wish), (other_label, other) in combinations(labelled, 2):
        if type(wish) is type(other) and wish.overlaps(other):
            eyes = [(wish.character, "eyes")] * (wish.character == other.character)
            for character, part in wish.contested(other) if isinstance(wish, Touch) else eyes:
                limb, frame = part.replace("_", " "), first + max(wish.frames[0], other.frames[0])
                raise DuetError(f"{label} and {other_label} both need {names[character]}'s {limb} at frame {frame}.")


def read(
    scene: bpy.types.Scene, stage: Stage, schedule: Schedule, mark: Mark, warnings: list[str]
) -> Steps[tuple[list[Touch], list[Look]]]:
    """Return the request's touches and looks, or raise `DuetError` that names the row at fault."""
    rigs, first = schedule.rigs, schedule.frames.start
    met = yield from points(scene, dict(zip(rigs, stage.rigs, strict=False)))
    labelled: list[tuple[str, Any]] = []
    for index, touch, label in _usable(scene, schedule, warnings):
        character = rigs.index(touch.rig)
        if touch.at == "PARTNER":
            labelled += [(label, wish) for wish in _on_partner(touch, label, character, schedule)]
            continue
        if schedule.loop and scene.duet.in_place:
            raise DuetError(f"{label} is on an object, which a loop In Place would leave. Switch one of them off.")
        if index not in met:
            raise DuetError(f"Generation was cancelled, because {label} was changed.")
        position = mark.requested(_position(stage, character, touch, label, met[index], warnings))
        wish = _wish(touch, character, overlap(frames_of(touch), schedule.frames), first)
        labelled.append((label, replace(wish, position=position)))
    _check_clashes(labelled, [rig.name for rig in rigs], first)
    wishes = [wish for _, wish in labelled]
    return [w for w in wishes if isinstance(w, Touch)], [w for w in wishes if isinstance(w, Look)]
