"""A posture lasts until something changes it, and an action that needs another is given the way there."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from ..language.script import Posture, Role, Traits

Describe = Callable[[str], Traits]
"""A function that reads a phrase's traits."""

_PHRASES: dict[Posture, tuple[str, str, str]] = {
    "standing": ("stands idly", "", ""),
    "seated": ("sits", "sits down", "gets up from the chair"),
    "crouched": ("stays crouched", "crouches down", "rises from a crouch"),
    "kneeling": ("stays on the knees", "kneels down", "gets up from the knees"),
    "all_fours": ("stays on hands and knees", "gets down on all fours", "gets up from all fours"),
    "floor": ("sits on the floor", "sits down on the floor", "gets up off the floor"),
    "lying": ("lies on the floor", "lies down", "gets up off the floor"),
}
"""What the denoiser is told for staying in a posture, for getting into it, and for standing up from it."""


def idle(posture: Posture) -> Role:
    """Return the role of one who has nothing to do."""
    return Role(_PHRASES[posture or "standing"][0], traits=Traits(travel="stay"))


def kept(role: Role, posture: Posture) -> Role:
    """Return a role that any posture will do for, as it is played in that one."""
    return role if posture in ("", "standing") else replace(role, phrase=f"{idle(posture).phrase} and {role.phrase}")


def change(posture: Posture, wanted: Posture, describe: Describe) -> Role:
    """Return the role that gets a character from one posture into another."""
    phrase = _PHRASES[posture][2] if wanted == "standing" else _PHRASES[wanted][1]
    phrase = "sits up" if (posture, wanted) == ("lying", "floor") else phrase
    return Role(phrase, traits=replace(describe(phrase), lasting=False, needs=posture, leaves=wanted, paired=False))


def prepared(role: Role, posture: Posture, describe: Describe) -> list[Role]:
    """Return the changes of posture that a role needs first, and then the role as it is played from there."""
    traits = role.traits
    if traits is None or traits.needs == posture:
        return [role]
    if not traits.needs:
        return [kept(role, posture)]
    if posture != "standing" and traits.leaves and not traits.paired:
        if traits.leaves == posture:
            return [idle(posture)]
        if traits.leaves == "standing":
            return [change(posture, "standing", describe)]
        if traits.leaves != "seated":
            return [role]
    stops: list[Posture] = [posture, traits.needs]
    if "seated" in stops and "standing" not in stops:
        stops.insert(1, "standing")
    return [*(change(*ends, describe) for ends in pairwise(stops)), role]


def after(role: Role, posture: Posture) -> Posture:
    """Return the posture that a role leaves."""
    return (role.traits and (role.traits.leaves or role.traits.needs)) or posture
