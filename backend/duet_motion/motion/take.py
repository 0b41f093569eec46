"""The take: what a request turns into."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from . import contacts as contact_channels
from . import curves
from . import rotations as rot
from .arrays import Array
from .body import Body
from .skeleton import JOINT_COUNT, PELVIS, REST_JOINTS
from .touches import Look, Touch, rejoined, within

_ARRAYS = ("poses", "trans", "contacts")
PROP = np.dtype([("pose", np.float32, (4, 4)), ("hands", np.int32)])
"""A prop on one frame: the matrix that carries it from where the scenery has it, and the hands that hold it. Those
are bits, counted from the first character's left hand."""
_FRAMES_AT_ONCE = 1024
"""Forward kinematics goes this far at a time, to bound its memory."""


def at_rest(frames: int) -> Array:
    """Return the `PROP` rows of a thing that stays where it is."""
    rows = np.zeros(frames, PROP)
    rows["pose"] = np.eye(4)
    return rows


@dataclass
class Take:
    """SMPL-X motion of P characters over T frames. Metres, Z up, floor at z = 0."""

    poses: Array
    """(P, T, 165) axis-angle, with flat hands at zero."""
    trans: Array
    """(P, T, 3) pelvis position less `rest_joints[0]`."""
    fps: float
    contacts: Array
    """(P, T, 10): see `motion.contacts`."""
    rest_joints: Array = field(default_factory=lambda: REST_JOINTS)
    request: str = "{}"
    """The JSON that made it."""
    warnings: list[str] = field(default_factory=list)
    """What could not be done as asked. Not saved."""
    touches: list[Touch] = field(default_factory=list)
    """Those that were asked for, and those that the clean-up found."""
    looks: list[Look] = field(default_factory=list)
    ground: Array | None = None
    """(P, T, 3) heights of the ground under the pelvis and under each foot, unless all are 0."""
    props: dict[str, Array] = field(default_factory=dict)
    """The (T,) `PROP` rows of each thing of the scenery that moves, by its name."""

    writer: ClassVar[Callable[["Take", Path], None]]
    """What `save` calls. The file formats build on this class, so `api` supplies it as the package is imported."""

    @classmethod
    def from_bodies(cls, bodies: list[Body], fps: float, contacts: Array | None = None) -> Self:
        """Pack bodies that share one rest pose. Contacts left out are detected."""
        rest = bodies[0].rest
        poses = np.stack([rot.matrix_to_axis_angle(body.local()).reshape(len(body), -1) for body in bodies])
        trans = np.stack([body.root - rest[PELVIS] for body in bodies])
        if contacts is None:
            contacts = contact_channels.detect(bodies, fps)
        return cls(poses.astype(np.float32), trans.astype(np.float32), float(fps), contacts.astype(np.float32), rest)

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        """Join consecutive pieces into one take, with all their warnings."""
        take, starts = cls._concatenated(pieces, 1), list(accumulate((piece.frames for piece in pieces), initial=0))
        placed = list(zip(pieces, starts, strict=False))
        take.warnings = [text for piece in pieces for text in piece.warnings]
        take.touches = rejoined(touch.shifted(frames=start) for piece, start in placed for touch in piece.touches)
        take.looks = rejoined(look.shifted(frames=start) for piece, start in placed for look in piece.looks)
        take.props = {
            name: np.concatenate([piece.props.get(name, at_rest(piece.frames)) for piece in pieces])
            for name in dict.fromkeys(name for piece in pieces for name in piece.props)
        }
        return take

    @classmethod
    def stacked(cls, casts: Sequence[Self]) -> Self:
        """Put the characters of takes that are equally long into one take."""
        return cls._concatenated(casts, 0)

    @staticmethod
    def _concatenated(takes: Sequence[Any], axis: int) -> Any:
        arrays = {name: np.concatenate([getattr(take, name) for take in takes], axis) for name in _ARRAYS}
        if any(take.ground is not None for take in takes):
            arrays["ground"] = np.concatenate([take.heights for take in takes], axis)
        return replace(takes[0], touches=[], looks=[], props={}, **arrays)

    def _indexed(self, index: tuple[slice, slice | Array]) -> Self:
        arrays = {name: getattr(self, name)[index] for name in _ARRAYS + ("ground",) * (self.ground is not None)}
        return replace(
            self, touches=[], looks=[], props={n: rows[index[1]] for n, rows in self.props.items()}, **arrays
        )

    def cut(self, start: int, stop: int) -> Self:
        """Return a view of those frames."""
        take = self._indexed((slice(None), slice(start, stop)))
        start, stop, _ = slice(start, stop).indices(self.frames)
        take.touches, take.looks = within(self.touches, start, stop), within(self.looks, start, stop)
        return take

    def shifted(self, offset: Array) -> Self:
        """Return the take moved by a (3,) offset, with the positions of its touches and looks."""
        touches, looks = [t.shifted(offset) for t in self.touches], [look.shifted(offset) for look in self.looks]
        return replace(self, trans=self.trans + offset, touches=touches, looks=looks)

    def picked(self, frames: Array) -> Self:
        """Copy the frames with those numbers."""
        return self._indexed((slice(None), frames))

    def only(self, character: int) -> Self:
        """Return a view of one character."""
        return self._indexed((slice(character, character + 1), slice(None)))

    @property
    def frames(self) -> int:
        """The number of frames, T."""
        return int(self.poses.shape[1])

    @property
    def heights(self) -> Array:
        """`ground`, or zeros."""
        return np.zeros_like(self.trans) if self.ground is None else self.ground

    @property
    def joints(self) -> Array:
        """The (P, T, 55, 3) world positions of the joints."""
        joints = np.empty((len(self.poses), self.frames, JOINT_COUNT, 3), np.float32)
        for start in range(0, self.frames, _FRAMES_AT_ONCE):
            part = slice(start, start + _FRAMES_AT_ONCE)
            joints[:, part] = [body.joints() for body in self.bodies(part)]
        return joints

    def bodies(self, frames: slice = slice(None)) -> list[Body]:
        """Return each character's motion over those frames, in a form that can be edited."""
        poses = self.poses[:, frames].astype(float).reshape(len(self.poses), -1, JOINT_COUNT, 3)
        local = map(rot.axis_angle_to_matrix, poses)
        roots = self.trans[:, frames] + self.rest_joints[PELVIS]
        return [Body.from_local(root, turns, self.rest_joints) for root, turns in zip(roots, local, strict=True)]

    def resampled(self, fps: float) -> Self:
        """Return the same motion and duration at another frame rate."""
        if fps == self.fps:
            return self
        frames = np.arange(max(1, round(self.frames * fps / self.fps))) * self.fps / fps
        contacts = np.stack([curves.sample(channels, frames).clip(0, 1) for channels in self.contacts])
        take = self.from_bodies([body.at(frames) for body in self.bodies()], fps, contacts)
        take.request, take.warnings = self.request, self.warnings
        nearest = self.picked(frames.round().astype(int).clip(max=self.frames - 1))
        take.ground, take.props = nearest.ground, nearest.props
        take.touches = within((touch.retimed(fps / self.fps) for touch in self.touches), 0, take.frames)
        take.looks = within((look.retimed(fps / self.fps) for look in self.looks), 0, take.frames)
        return take

    def save(self, path: str | Path) -> None:
        """Write .npz, .bvh, .png (a contact sheet) or .gif, as the suffix says."""
        Take.writer(self, Path(path))
