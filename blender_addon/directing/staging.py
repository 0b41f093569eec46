"""Where a take is played when nothing in the scene places it: the model stages it about the origin, along X."""

from dataclasses import dataclass, field, replace

import numpy as np

from duet_motion import Take
from duet_motion.formats.scenery import placed
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.touches import Point, Wish
from duet_motion.scenery.things import Scenery

from ..retarget.stage import Stage
from ..rigs.armature import rigid
from ..rigs.mannequin.placing import VIEW_TURN_KEY
from . import guides


@dataclass(frozen=True)
class Mark:
    """Carries the request's world to the stage's, by a turn about Z and then a shift."""

    shift: Array = field(default_factory=lambda: np.zeros(3))
    turn: float = 0.0

    @classmethod
    def between(cls, stage: Stage) -> "Mark":
        """Return the mark midway between the characters, and side on to the view in which mannequins were made."""
        turns = (rig.object.get(VIEW_TURN_KEY) for rig in stage.rigs)
        turn = next((turn for turn in turns if isinstance(turn, float)), 0.0)
        return cls(np.append(guides.origins(stage).mean(0), 0), turn)

    @property
    def _rotation(self) -> Array:
        return rot.axis_angle_to_matrix(np.array([0, 0, self.turn]))

    def requested(self, point: Array) -> Point:
        """Return a (3,) point of the stage's world in the request's."""
        x, y, z = ((point - self.shift) @ self._rotation).tolist()
        return x, y, z

    def staged(self, places: Array) -> Array:
        """Return (..., 2) places on the floor of the request's world in the stage's."""
        return np.asarray(places @ self._rotation[:2, :2].T + self.shift[:2])

    @property
    def _matrix(self) -> Array:
        return rigid(self._rotation, self.shift)

    def seen(self, scenery: Scenery) -> Scenery:
        """Return scenery of the stage's world in the request's."""
        return placed(scenery, np.linalg.inv(self._matrix)) if self.turn or self.shift.any() else scenery

    def _turned(self, wishes: list[Wish]) -> list[Wish]:
        return [replace(w, position=w.position and tuple((self._rotation @ w.position).tolist())) for w in wishes]

    def played(self, take: Take) -> Take:
        """Return a take of the request's world in the stage's."""
        for rows in take.props.values():
            rows["pose"] = self._matrix @ rows["pose"] @ np.linalg.inv(self._matrix)
        if self.turn:
            poses, pelvis = take.poses.copy(), take.rest_joints[0]
            poses[..., :3] = rot.matrix_to_axis_angle(self._rotation @ rot.axis_angle_to_matrix(poses[..., :3]))
            trans = (take.trans + pelvis) @ self._rotation.T - pelvis
            touches, looks = self._turned(take.touches), self._turned(take.looks)
            take = replace(take, poses=poses, trans=trans, touches=touches, looks=looks)
        return take.shifted(self.shift)
