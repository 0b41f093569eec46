"""Parsed JSON into dataclasses: nothing is coerced, and a fault is named by its place."""

import re
from dataclasses import dataclass, field
from typing import Literal

import pytest

from duet_motion import DuetError
from duet_motion.records import JSON_NAME, parse, to_data


@dataclass(frozen=True)
class Grip:
    part: Literal["hand", "foot"] = field(metadata={JSON_NAME: "with"})
    frames: tuple[int, int] | None = None


@dataclass(frozen=True)
class Scene:
    seconds: float
    loop: bool = False
    words: tuple[str, ...] = ()
    grips: tuple[Grip, ...] = ()
    sizes: dict[str, int] = field(default_factory=dict)


def test_a_record_reads_back():
    scene = parse(Scene, {"seconds": 2, "grips": [{"with": "hand", "frames": [0, 4.0]}, {"with": "foot"}]}, "scene")
    assert scene == Scene(2.0, grips=(Grip("hand", (0, 4)), Grip("foot"))) == parse(Scene, to_data(scene), "scene")
    assert type(scene.seconds) is float and type(scene.grips[0].frames[1]) is int


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seconds": "2"}, "scene.seconds must be a finite number, not '2'."),
        ({"seconds": True}, "scene.seconds must be a finite number, not True."),
        ({"loop": "false"}, "scene.loop must be true or false, not 'false'."),
        ({"words": "hug"}, "scene.words must be a list, not 'hug'."),
        ({"words": ["hug", None]}, "scene.words[1] must be text, not None."),
        ({"sizes": {"a": 2.5}}, "scene.sizes.a must be a whole number, not 2.5."),
        ({"sizes": [1]}, "scene.sizes must be an object with named fields, not [1]."),
        ({"grips": ["with"]}, "scene.grips[0] must be an object with named fields, not 'with'."),
        ({"grips": [{}]}, 'scene.grips[0] needs the field "with".'),
        ({"grips": [{"wiht": "hand"}]}, 'scene.grips[0] has an unknown field "wiht". Did you mean "with"?'),
        ({"grips": [{"with": "hands"}]}, "scene.grips[0].with cannot be 'hands'. Did you mean \"hand\"?"),
        ({"grips": [{"with": "hand", "frames": [1]}]}, "scene.grips[0].frames must be a list of 2, not [1]."),
    ],
)
def test_a_fault_is_named(change, message):
    with pytest.raises(DuetError, match=f"^{re.escape(message)}$"):
        parse(Scene, {"seconds": 2} | change, "scene")
