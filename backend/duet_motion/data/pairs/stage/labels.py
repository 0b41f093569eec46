"""Timed phrases for a staged scene, and the touches that a captured pair's contact channels stand for."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from ....motion import features as ft
from ...clips import Annotation, Phrase
from . import phrasing, relations
from .blocking import Actor, Rejected
from .playbook import Playbook, Scene

_SHORTEST_LEAD_FRAMES = 10
_TAIL_FRAMES = 20
"""The terse account goes on for this long after the action, so that a take does not end in the middle of it."""
_IDLING = ("stand", "seated", "crouched")
"""What the partner does when the user has said nothing of it."""
_STATIC = ("behind", "facing", "beside")
_LEAD_RELATIONS = ("toward", "away", "facing")


def action_phrase(
    action: str, character: int, span: tuple[int, int], paths: ft.Paths, rng: np.random.Generator
) -> Phrase:
    """Return the phrase for doing an action, or for undergoing it if its name begins with "~".

    Its relation is the one that the words state if that is true, or else any that the two keep meanwhile.
    """
    name, undergone, alone = action.lstrip("~"), action.startswith("~"), len(paths.heading) == 1
    stated = () if undergone else (phrasing.relation_of(name),) * bool(phrasing.relation_of(name))
    relation = relations.first_true((*stated, *_STATIC), paths, character, *span)
    return Phrase(*span, phrasing.wordings(name, rng, undergone=undergone, alone=alone), character, relation, undergone)


def _leads(
    book: Playbook, actor: Actor, character: int, span: tuple[int, int], paths: ft.Paths, rng: np.random.Generator
) -> list[Phrase]:
    """Return phrases for what an actor does over frames outside its action."""
    phrases, start = [], span[0]
    for name, frames in groupby(book.leads.get(pool, "") for pool in actor.track.pools[slice(*span)]):
        stop = start + len(list(frames))
        if name and stop - start >= _SHORTEST_LEAD_FRAMES:
            relation = relations.first_true(_LEAD_RELATIONS, paths, character, start, stop)
            name = f"{name}_{relation}" if f"{name}_{relation}" in book.words else name
            words = phrasing.wordings(name, rng, alone=len(paths.heading) == 1)
            phrases.append(Phrase(start, stop, words, character, relation, name in _IDLING))
        start = stop
    if phrases and phrases[-1].stop >= span[1] - _SHORTEST_LEAD_FRAMES:
        phrases[-1] = replace(phrases[-1], stop=span[1])
    return phrases


def _sided(scene: Scene, actor: Actor, phrase: Phrase, rng: np.random.Generator) -> tuple[str, ...]:
    """Return a wording that names the hand, if the actor uses the right one only."""
    used = {each.by for each in actor.part.touch} | {f"{each.hand}_hand" for each in actor.part.reach}
    used |= {f"{each.hands[phrase.character]}_hand" for each in scene.clasp}
    text = phrase.wordings[rng.integers(len(phrase.wordings))]
    if (
        used != {"right_hand"}
        or phrase.response
        or actor.part.does in (*_IDLING, "talk", "listen", "walk")
        or "hand" in text
    ):
        return ()
    return (f"{text} with {rng.choice(['the', 'his', 'her'])} right hand",)


def annotations(
    scene: Scene, book: Playbook, actors: list[Actor], paths: ft.Paths, origin: str, rng: np.random.Generator
) -> list[Annotation]:
    """Return two accounts: one that names each step, and one in which the action includes getting into place.

    The second is what a user types, who expects "they hug" to work from wherever the two stand.
    """
    full, terse = [], []
    for character, actor in enumerate(actors):
        action = actor.part.does or (
            scene.action if character == 0 or scene.b is None or scene.mutual else f"~{scene.action}"
        )
        main = action_phrase(action, character, actor.span, paths, rng)
        if not main.response and phrasing.relation_of(action) not in ("", main.relation):
            raise Rejected("its words are not true of it")
        if actor.part.says:
            main = replace(main, wordings=phrasing.varied(list(actor.part.says), rng))
        elif character and action in _IDLING:
            main = replace(main, response=True)
        main = replace(main, wordings=main.wordings + _sided(scene, actor, main, rng))
        before, after = (
            _leads(book, actor, character, span, paths, rng) for span in ((0, main.start), (main.stop, len(actor.time)))
        )
        full += [*before, main, *after]
        stated = () if main.response else (phrasing.relation_of(action.lstrip("~")),)
        stop = max(each.span[1] for each in actors) if not after or after[0].response else main.stop
        stop = min(stop + _TAIL_FRAMES, len(actor.time))
        terse.append(
            replace(main, start=0, stop=stop, relation=relations.first_true(stated, paths, character, 0, stop))
        )
    return [Annotation(tuple(full), origin), Annotation(tuple(terse), origin)]


def cropped(annotation: Annotation, start: int) -> Annotation:
    """Return the annotation of a clip that has lost its frames before `start`."""
    kept = (each for each in annotation.phrases if each.stop - start >= _SHORTEST_LEAD_FRAMES)
    return replace(
        annotation,
        phrases=tuple(replace(each, start=max(each.start - start, 0), stop=each.stop - start) for each in kept),
    )
