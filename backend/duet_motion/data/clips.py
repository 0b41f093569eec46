"""Clips: motion as features, with what happens in it and when. Every model learns from these."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

import cattrs
import numpy as np

from ..contact.touches import Look, Touch
from ..files import replacing
from ..motion import features as ft
from ..motion.arrays import Array


@dataclass(frozen=True)
class Phrase:
    """What one character does over a range of frames, in any of several wordings that have no subject."""

    start: int
    stop: int
    wordings: tuple[str, ...]
    character: int = 0
    relation: str = ""
    """Where the character is or goes meanwhile: toward, away, around, behind, beside or facing, or none of them."""
    response: bool = False
    """Whether it only answers the partner's phrase, as a stagger does a push. Users mostly leave that unsaid."""
    idle: bool = False
    """Whether it only fills time, and so has no beginning or end to show."""


@dataclass(frozen=True)
class Annotation:
    """One account of a stretch of a clip. A character's phrases do not overlap."""

    phrases: tuple[Phrase, ...]
    origin: str
    """Who or what wrote it, such as "human" or "description". Training draws each origin by its own share."""

    @property
    def start(self) -> int:
        """The first frame that it describes."""
        return min(phrase.start for phrase in self.phrases)

    @property
    def stop(self) -> int:
        """The frame after the last that it describes."""
        return max(phrase.stop for phrase in self.phrases)


@dataclass
class Clip:
    """Unbroken motion of one or two characters at the features' frame rate."""

    name: str
    features: Array
    """(P, T, 186) in half precision."""
    annotations: list[Annotation] = field(default_factory=list)
    offset: int = 0
    """The frame of the take at which the clip begins."""
    coarse: bool = False
    """Whether it was captured at too low a rate to hold a quick movement."""
    fingers: bool = False
    """Whether its fingers were captured or keyed, not filled in."""
    touches: list[Touch] = field(default_factory=list)
    """Their positions lie in the world of `world_paths`, as those of the looks do."""
    looks: list[Look] = field(default_factory=list)
    handed: bool = False
    """Whether custom fixes its side, as in a handshake, so that the same words do not suit its mirror image."""
    music: Array | None = None
    """(T, size) features of what plays during it. A file of clips does not keep them."""

    def __len__(self) -> int:
        return int(self.features.shape[1])

    def only(self, character: int) -> Self:
        """Return one of two characters who do not touch, as a clip of one person."""
        features = self.features[[character]]
        features[..., ft.RELATION] = 0
        annotations = [
            Annotation(tuple(replace(phrase, character=0, relation="") for phrase in own), each.origin)
            for each in self.annotations
            if (own := [phrase for phrase in each.phrases if phrase.character == character])
        ]
        return replace(self, features=features, annotations=annotations, touches=[], looks=[])


def world_paths(features: Array) -> ft.Paths:
    """The paths of (P, T, 186) features in one world, where the first character starts at the origin with heading 0."""
    features = features[..., : ft.RELATION.stop].astype(float)
    turns = features[..., ft.TURN] / ft.FPS
    heading = np.cumsum(turns, 1) - turns
    heading[1:] += np.arctan2(*features[0, 0, ft.FACING][::-1])
    steps = ft.turned(features[..., ft.VELOCITY], heading) / ft.FPS
    position = np.cumsum(steps, 1) - steps
    position[1:] += ft.expand(features[0, 0, ft.OFFSET])
    return ft.Paths(position, heading)


def save(clips: list[Clip], path: Path) -> None:
    """Write clips as an .npz file without pickle."""
    facts = [
        {name: value for name, value in vars(clip).items() if name != "music"}
        | {"features": clip.features.shape}
        | {name: list(map(asdict, getattr(clip, name))) for name in ("annotations", "touches", "looks")}
        for clip in clips
    ]
    features = np.concatenate([clip.features.ravel() for clip in clips]).astype(np.float16)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, features=features, facts=np.frombuffer(json.dumps(facts).encode(), np.uint8))


def load(path: Path) -> list[Clip]:
    """Read what `save` wrote."""
    with np.load(path) as file:
        features, table = file["features"], json.loads(file["facts"].tobytes())
    pieces = np.split(features, np.cumsum([np.prod(facts["features"]) for facts in table])[:-1])
    kinds: dict[str, type] = {"annotations": list[Annotation], "touches": list[Touch], "looks": list[Look]}
    for facts, piece in zip(table, pieces, strict=True):
        facts |= {name: cattrs.structure(facts.get(name, []), kind) for name, kind in kinds.items()}
        facts["features"] = piece.reshape(facts["features"])
    return [Clip(**facts) for facts in table]
