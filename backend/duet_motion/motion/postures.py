"""Which posture a body is in, by the heights of its joints."""

import numpy as np

from .arrays import Array, length, unit
from .body import Body
from .skeleton import JOINT, both


def postures(body: Body) -> Array:
    """Return the (T,) names of its postures, as a script has them. Lengths are in metres at standard size."""
    knees, ankles, wrists = (body.joints(both(part)) / body.size for part in ("knee", "ankle", "wrist"))
    pelvis, neck = body.root / body.size, body.joint(JOINT["neck"]) / body.size
    height, upright = pelvis[:, 2], unit(neck - pelvis)[:, 2]
    on_knees = knees[..., 2].min(1) < 0.17
    signs = {
        "standing": height > 0.7,
        "lying": (height < 0.32) & (upright < 0.55),
        "floor": height < 0.24,
        "all_fours": on_knees & (upright < 0.55) & (wrists[..., 2].min(1) < 0.25),
        "kneeling": on_knees,
        "seated": (height > 0.38) & (length((ankles.mean(1) - pelvis)[:, :2]) > 0.25),
    }
    return np.select(list(signs.values()), list(signs), "crouched")
