"""From two staged fighters to a clip: closed on the skin, checked, worded and encoded."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...contact import feet
from ...contact.solver import solve
from ...contact.touches import Touch
from ...motion import contacts, curves, fingers
from ...motion import features as ft
from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.skeleton import BODY_JOINT_COUNT, JOINT, SIDES
from ..capture import repair
from ..clips import Annotation, Clip, Phrase
from ..pairs.stage import phrasing, relations
from ..pairs.stage.blocking import Rejected
from .book import Book
from .fighter import Fighter

_WORST_MISS_METRES = 0.04
_POP_RADIANS = 1.75
"""No joint turns this far between two frames, even in a punch."""
_NEAREST_METRES = 0.13
"""Two trunks or heads whose middles come nearer than this pass through each other."""
_CORE = [JOINT[name] for name in ("pelvis", "spine1", "spine2", "spine3", "head")]
_HOVER_METRES, _HOVER_SECONDS = 0.06, 0.4
_DEEPEST_METRES = 0.06
"""How far under the floor any skin may go."""
_SHORTEST_FRAMES = 4
_WORDINGS = 12
_FORM_CHANCES = (0.22, 0.5, 0.18, 0.1)
"""Of the plain form, the third person, the participle and the past."""
_PRONOUNS = {"their": ("their", "his", "her"), "themselves": ("themselves", "himself", "herself")}
"""A character's words for itself. The reader leaves these as the user wrote them."""


@dataclass(frozen=True)
class Cue:
    """From this frame on, until its next cue, a character does what those tables of words say, if any."""

    character: int
    frame: int
    words: tuple[str, ...]
    response: bool = False
    fields: dict[str, str] = field(default_factory=dict)
    relations: tuple[str, ...] = ("facing", "behind")
    """The first of these that is true is recorded."""


@dataclass
class Staged:
    """A scene before the contact solver."""

    fighters: list[Fighter]
    accounts: list[list[Cue]]
    """Each becomes an annotation."""
    touches: list[Touch] = field(default_factory=list)
    """One that the solver cannot close is left out, unless it is a strike, which rejects the scene."""
    frames: slice = field(default_factory=lambda: slice(0, None))
    """The frames that the clip keeps."""
    alone: bool = False
    """Whether the clip keeps only the first fighter."""


def wordings(book: Book, cue: Cue) -> list[str]:
    """Return all wordings of a cue whose fields are known, with those filled in."""
    texts = [" ".join(text.split()) for name in cue.words for text in book.words[name].split(";")]
    return [
        text.format(**cue.fields) for text in texts if text and set(re.findall(r"{(\w+)}", text)) <= cue.fields.keys()
    ]


def inflected(text: str, form: int) -> str:
    """Return a wording in one of the four forms of `phrasing`. Its verbs are the words marked with ^, or the first."""
    if "^" not in text:
        return phrasing.inflected(text, form)
    return re.sub(r"\^(\w+)", lambda verb: phrasing.inflected(verb[1], form), text).replace("_", "the other")


def _gendered(text: str, choice: int) -> str:
    return " ".join(_PRONOUNS[word][choice] if word in _PRONOUNS else word for word in text.split())


def _varied(options: list[str], rng: np.random.Generator) -> tuple[str, ...]:
    picks = rng.choice(len(options), _WORDINGS, replace=len(options) < _WORDINGS)
    texts = (inflected(options[pick], rng.choice(len(_FORM_CHANCES), p=_FORM_CHANCES)) for pick in picks)
    return tuple(_gendered(text, rng.integers(len(_PRONOUNS["their"]))) for text in texts)


def _annotation(
    book: Book, cues: list[Cue], paths: ft.Paths, first: int, origin: str, rng: np.random.Generator
) -> Annotation:
    phrases, count = [], paths.heading.shape[1]
    for character in range(len(paths.heading)):
        own = sorted((cue for cue in cues if cue.character == character), key=lambda cue: cue.frame)
        starts = [0, *(int(np.clip(cue.frame - first, 0, count)) for cue in own[1:]), count]
        for cue, start, stop in zip(own, starts, starts[1:], strict=False):
            if cue.words and stop - start >= _SHORTEST_FRAMES:
                relation = relations.first_true(cue.relations, paths, character, start, stop)
                phrases.append(
                    Phrase(start, stop, _varied(wordings(book, cue), rng), character, relation, cue.response)
                )
    return Annotation(tuple(phrases), origin)


def _check(bodies: list[Body]) -> None:
    for body in bodies:
        turns = body.rotations[:, :BODY_JOINT_COUNT]
        if ((turns[1:] * turns[:-1]).sum((-1, -2)) < 1 + 2 * np.cos(_POP_RADIANS)).any():
            raise Rejected("a joint pops")
    first, second = (body.joints(_CORE) for body in bodies)
    if length(first[:, :, None] - second[:, None]).min() < _NEAREST_METRES:
        raise Rejected("the trunks pass through each other")
    lowest = np.min([repair.lowest_skin(body) for body in bodies], 0)
    if lowest.min() < -_DEEPEST_METRES:
        raise Rejected("someone is under the floor")
    if any(stop - start > _HOVER_SECONDS * ft.FPS for start, stop in curves.runs(lowest > _HOVER_METRES)):
        raise Rejected("nobody is on the floor")


def _contacts(bodies: list[Body], touches: list[Touch]) -> Array:
    found = np.zeros((len(bodies), len(bodies[0]), contacts.CONTACT_COUNT))
    found[..., contacts.FEET] = [contacts.detect_feet(body, ft.FPS) for body in bodies]
    for touch in touches:
        side, _, limb = touch.effector.partition("_")
        if limb == "hand":
            found[touch.character, slice(*touch.frames), contacts.HAND_TO_BODY.start + SIDES.index(side)] = 1
    return found


def recorded(staged: Staged, book: Book, name: str, origin: str, rng: np.random.Generator) -> Clip:
    """Finish a scene, or raise `Rejected`."""
    fighters, first = [each[staged.frames] for each in staged.fighters], staged.frames.start
    bodies, count = [each.body for each in fighters], len(fighters[0])
    touches = [
        replace(touch, frames=(start, stop))
        for touch in staged.touches
        if (start := max(touch.frames[0] - first, 0)) < (stop := min(touch.frames[1] - first, count))
    ]
    for fighter in fighters:
        fighter.plant()
        fingers.pose(fighter.body, fighter.hands)
        feet.lift_trunk(fighter.body, ft.FPS, np.ones(count))
    missed = [miss.wish for miss in solve(bodies, touches, [], ft.FPS) if miss.amount > _WORST_MISS_METRES]
    if any(touch.kind == "strike" for touch in touches if touch in missed):
        raise Rejected("a strike misses")
    for body in bodies:
        feet.lift_hands(body, ft.FPS, np.ones(count))
    _check(bodies)
    touches, bodies = [touch for touch in touches if touch not in missed], bodies[: 2 - staged.alone]
    paths = ft.Paths(
        np.stack([body.root[:, :2] for body in bodies]), np.stack(list(map(repair.steady_heading, bodies)))
    )
    features = ft.encode(bodies, _contacts(bodies, touches), paths).astype(np.float16)
    annotations = [_annotation(book, cues, paths, first, origin, rng) for cues in staged.accounts]
    return Clip(name, features, annotations, fingers=True, touches=touches)
