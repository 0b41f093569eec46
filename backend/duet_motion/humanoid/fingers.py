"""Find the fingers under a wrist, by the words in their names or else by where they lie."""

import re

import numpy as np

from ..motion.arrays import length, unit
from .families import split_name
from .tree import Bones, Tree

_WORDS = {
    "thumb": "thumb|親指",
    "index": "index|人指|人差指",
    "middle": "mid|中指",
    "ring": "ring|薬指",
    "pinky": "pinky|little|小指",
}
_NOT_FINGERS = re.compile("slot|socket|weapon|prop|item|attach|twist|dummy|ダミー|手先")
_MOST_TIPS = 30
_PALM_BONE_SHARE = 0.55
"""A bone whose head is nearer the wrist than this share of the way to the next one lies inside the palm."""


def _chains(tree: Tree, wrist: int) -> list[list[int]]:
    """List each path from the wrist to a tip, less the bones that it shares with another."""
    bones = [bone for bone in tree.below(wrist) if bone not in tree.helpers]
    paths = [tree.path(tip, wrist) for tip in bones if not set(tree.children[tip]) & set(bones)][:_MOST_TIPS]
    paths = [path for path in paths if not any(_NOT_FINGERS.search(tree.names[bone].lower()) for bone in path)]
    chains = [[bone for bone in path if sum(bone in other for other in paths) == 1] for path in paths]
    return [chain for chain in chains if chain]


def _name(tree: Tree, chain: list[int]) -> str:
    words = " ".join(split_name(tree.names[bone])[1] for bone in chain)
    return next((finger for finger, pattern in _WORDS.items() if re.search(pattern, words)), "")


def _phalanges(tree: Tree, wrist: int, chain: list[int]) -> list[int]:
    """Drop the bones inside the palm from the start of a chain."""
    while len(chain) > 1 and tree.distance(wrist, chain[0]) < _PALM_BONE_SHARE * tree.distance(wrist, chain[1]):
        chain = chain[1:]
    return chain


def _by_place(tree: Tree, wrist: int, chains: list[list[int]]) -> dict[str, list[int]]:
    """Name the chains by geometry: first the thumb, then the others in order away from it."""
    chains = sorted(chains, key=len, reverse=True)[:5]
    if len(chains) < 2:
        return {"middle": chains[0]} if chains else {}
    tips = tree.heads[[chain[-1] for chain in chains]] - tree.heads[wrist]
    directions = unit(tips)
    # The thumb is short and stands off from the others.
    thumbness = length(directions - np.median(directions, 0)) - length(tips) / max(length(tips).max(), 1e-9)
    thumb = chains.pop(int(thumbness.argmax()))
    aside = unit(tree.heads[thumb[-1]] - tree.heads[wrist]) - np.median(directions, 0)
    chains.sort(key=lambda chain: -unit(tree.heads[chain[-1]] - tree.heads[wrist]) @ aside)
    return {"thumb": thumb, **dict(zip(("index", "middle", "ring", "pinky"), chains, strict=False))}


def find_fingers(tree: Tree, wrist: int, side: str) -> Bones:
    """Map up to three joints of each finger. A mitten's one finger is the middle one."""
    chains = _chains(tree, wrist)
    fingers = {_name(tree, chain): chain for chain in sorted(chains, key=len)}
    if set(fingers) <= {"", "thumb"}:
        fingers = _by_place(tree, wrist, [chain for chain in chains if len(chain) > 1]) | fingers
    fingers.pop("", None)
    others = [finger for finger in fingers if finger != "thumb"]
    if len(others) == 1:
        fingers["middle"] = fingers.pop(others[0])
    return {
        f"{side}_{finger}{number}": bone
        for finger, chain in fingers.items()
        for number, bone in enumerate((chain if finger == "thumb" else _phalanges(tree, wrist, chain))[:3], 1)
    }
