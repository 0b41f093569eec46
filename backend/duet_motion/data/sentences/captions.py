"""One-person captions as tagged clauses. These rules label training data only, and the reader never runs them."""

import re
from collections import Counter
from pathlib import Path

from ...errors import DuetError
from ...files import read_text
from ...language import tags
from ..capture.takes import table

_NOUN = r"(?:person|man|woman|figure|human|sim|guy|individual|subject|character|toon)"
_SUBJECT = rf"(?:(?:(?:an?|the|this) )?(?:stick )?{_NOUN}|he|she|they)"
_AUXILIARY = (
    r"(?:(?:who |that )?(?:is|was|are)(?: then)?(?= (?:\w+ly )?\w+ing\b)"
    r"|(?:appears?|seems?|looks) to be|(?:appears?|seems?) to)"
)
_OPENING = re.compile(rf"{_SUBJECT} (?:who |that )?(?P<auxiliary>(?:first )?(?:{_AUXILIARY} )?)")
_JOINT = re.compile(
    r"(?P<joint>(?: ?[,.;] ?| )(?:(?:and|but|&) )?"
    r"(?:(?:then|finally|lastly|afterwards?|after that|after which|before|after|followed by|next(?! to)),? )*)"
    rf"(?P<subject>{_SUBJECT} )?(?P<auxiliary>(?:then )?(?:{_AUXILIARY} )?)(?=(?:\w+ly )?(?P<verb>[a-z]+))"
)
_UNFIT = re.compile(
    r"[^a-z0-9 ,.;'&/-]|\b(?:someone|somebody|another (?:person|man)|with another|other person|people|partner|"
    r"opponent|him|not|without|never|\w+n't|cannot|friend|follow(?:s|ing)?|side by side|fl(?:y|ies)|each other)\b"
)
_HELD = re.compile(r"(?:\w+ly )?(?:stands?|stood|holds?|held|keeps?|has|is|uses?|balances|\w+ing)\b(?! (?:back )?up)")
_AT_ONCE = re.compile(r"[^,.;]*\b(?:same time|simultaneously|at once)\b")
_AWAY = re.compile(r"\b(?:walk|run|ran|back|step|mov|jog|turn)\w* away\b(?! from)")
_LEAST_VERB_SHARE = 0.12
"""A word is taken for a verb if this share of its uses comes straight after a subject or "then"."""


def plain(caption: str) -> str:
    """Return the caption in lower case, without its full stop."""
    return " ".join(caption.lower().split()).strip(" .")


def _by_split(folders: list[Path]) -> list[tuple[str, dict[str, str]]]:
    splits = {row["take"]: row["split"] for row in table(folders, "splits.csv")}
    return [(splits.get(row["take"], ""), row) for row in table(folders, "captions.csv")]


def for_training(folders: list[Path]) -> list[str]:
    """Return the train split's captions and other-captions.txt, less any text that a held-out take also has."""
    others = next((path for folder in folders if (path := folder / "other-captions.txt").exists()), None)
    if others is None:
        raise DuetError("None of the data folders holds other-captions.txt.")
    rows = _by_split(folders)
    held_out = {plain(row["caption"]) for split, row in rows if split in ("validation", "reserved")}
    texts = [row["caption"] for split, row in rows if split == "train"] + read_text(others).splitlines()
    return sorted(set(map(plain, texts)) - held_out - {""})


def for_validation(folders: list[Path]) -> dict[str, list[tags.Word]]:
    """Return the validation captions' words, by an id such as "014110.1": the second caption of HumanML3D's 014110."""
    counts: Counter[str] = Counter()
    found = {}
    for split, row in _by_split(folders):
        motion = row["humanml3d_id"]
        if split == "validation":
            found[f"{motion}.{counts[motion]}"] = tags.split(plain(row["caption"]))
        counts[motion] += 1
    return found


def verbs(captions: list[str]) -> set[str]:
    """Return the words that these captions use as verbs."""
    text = "\n".join(captions)
    uses = Counter(re.findall(r"[a-z]+", text))
    leading = Counter(re.findall(rf"\b(?:{_NOUN}|he|she|they|then|before) (?:is )?(?:\w+ly )?([a-z]+)", text))
    never = {"is", "who", "with", "in", "the", "a", "appears", "seems", "was", "they", "he", "she", "then", "again"}
    return {word for word, count in leading.items() if count >= _LEAST_VERB_SHARE * uses[word]} - never


def _link(joint: re.Match[str], clause: str, known: set[str]) -> str | None:
    """The mark of the clause that begins after this joint, or None if the same clause goes on."""
    words, verb = set(re.findall(r"\w+|\S", joint["joint"] + joint["auxiliary"])), joint["verb"]
    if verb not in known or verb.endswith("ly") or not clause.strip() or words <= {"is", "was", "are", "to", "be"}:
        return None
    if "after" in words and not words & {"that", "which"}:
        return "<"
    if words & {
        "then",
        "finally",
        "lastly",
        "afterward",
        "afterwards",
        "after",
        "before",
        "followed",
        "next",
        ".",
        ";",
    }:
        return ""
    at_once = _HELD.match(clause) or _AT_ONCE.match(joint.string, joint.end()) or verb.endswith("ing")
    return "" if words & {",", "and", "&"} and (joint["subject"] or not at_once) else None


def marked_up(caption: str, known: set[str]) -> str | None:
    """Return all that follows the subject, in the markup, or None if the caption is not plainly about one person.

    Verbs that "and" or a comma joins follow each other, unless the first is a held pose or they are said to be at once.
    """
    opening = _OPENING.match(caption)
    if not opening or _UNFIT.search(caption):
        return None
    first = re.match(r"(?:\w+ly )?([a-z]+)", caption[opening.end() :])
    if not first or first[1] not in known:
        return None
    pieces, start = [opening["auxiliary"]], opening.end()
    clauses = []
    for joint in _JOINT.finditer(caption, start):
        mark = _link(joint, caption[start : joint.start()], known)
        if mark is not None:
            clauses.append(caption[start : joint.start()])
            pieces.append(joint["joint"] + "X:he " * bool(joint["subject"]) + joint["auxiliary"] + mark)
            start = joint.end()
    clauses.append(caption[start:])
    if any(re.search(rf"[.;]|\b(?:{_NOUN}|then (?:he|she|they)|then$|and$)\b", clause) for clause in clauses):
        return None
    return "".join(
        f"{piece}[{clause}{'|away' * bool(_AWAY.search(clause))}]"
        for piece, clause in zip(pieces, clauses, strict=True)
    )
