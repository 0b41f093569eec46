"""The ways to tell of a scene of declared parts."""

from dataclasses import replace
from itertools import groupby

from ....motion import features as ft
from .. import relations
from ..actor import Player, Rejected
from ..scenes import CATALOGUE, Scene
from ..tracks import Track
from ..wording import Cue, texts

_SHORTEST_LEAD_FRAMES = 10
_TAIL_FRAMES = 20
"""The terse account goes on for this long after the action, so that a take does not end in the middle of it."""
_IDLING = ("stand", "seated", "crouched")
"""What the partner does when the user has said nothing of it."""
_STATIC = ("behind", "facing", "beside")
_LEAD_RELATIONS = ("toward", "away", "facing")


def doing(action: str, character: int, frame: int) -> Cue:
    """Return the cue for doing an action, or for undergoing it if its name begins with "~".

    Its relation is the one that the words state if that is true, or else any that the two keep meanwhile.
    """
    undergone = action.startswith("~")
    stated = () if undergone else tuple(CATALOGUE.words[action].relation.split())
    return Cue(character, frame, (action,), undergone, relations=(*stated, *_STATIC))


def _leads(track: Track, character: int, start: int, end: int, paths: ft.Paths) -> list[Cue]:
    """Return cues for what an actor does over frames outside its action."""
    found = [Cue(character, start)]
    for name, frames in groupby(CATALOGUE.leads.get(state, "") for state in track.states[start:end]):
        stop = start + len(list(frames))
        if stop - start >= _SHORTEST_LEAD_FRAMES:
            relation = relations.first_true(_LEAD_RELATIONS, paths, character, start, stop)
            name = f"{name}_{relation}" if f"{name}_{relation}" in CATALOGUE.words else name
            found.append(Cue(character, start, tuple(name.split()), name in _IDLING, relations=(relation,)))
        start = stop
    return found


def _main(scene: Scene, player: Player, character: int) -> Cue:
    """Return the cue of a player's action, with a wording that names the hand if it uses the right one only."""
    part, active = player.part, character == 0 or scene.b is None or scene.mutual
    action = part.does or (scene.action if active else f"~{scene.action}")
    cue = replace(doing(action, character, player.span[0]), fields=part.fields)
    used = {each.by for each in part.touch} | {f"{each.hand}_hand" for each in part.reach}
    used |= {f"{each.hands[character]}_hand" for each in scene.clasp}
    plain = action in (*_IDLING, "talk", "listen", "walk")
    sided = used == {"right_hand"} and not (cue.response or plain or part.fields or "hand" in texts(action)[0])
    return replace(cue, response=cue.response or (character > 0 and action in _IDLING), right_handed=sided)


def accounts(scene: Scene, players: list[Player], tracks: list[Track]) -> list[list[Cue]]:
    """Return two accounts: one that names each step, and one in which the action includes getting into place.

    The second is what a user types, who expects "they hug" to work from wherever the two stand.
    """
    full: list[Cue] = []
    terse: list[Cue] = []
    paths = ft.paths_of([player.body for player in players])
    for character, (player, track) in enumerate(zip(players, tracks, strict=True)):
        main, (start, stop) = _main(scene, player, character), player.span
        stated = main.relations[: -len(_STATIC)]
        if stated and not relations.first_true(stated, paths, character, start, stop):
            raise Rejected("its words are not true of it")
        after = _leads(track, character, stop, len(track), paths)
        full += [*_leads(track, character, 0, start, paths), main, *after]
        if len(after) == 1 or after[1].response:
            stop = max(each.span[1] for each in players)
        terse += [replace(main, frame=0, relations=stated), Cue(character, stop + _TAIL_FRAMES)]
    return [full, terse]
