"""Scoring the reader on held-out sentences, part by part."""

from collections.abc import Callable

from ...data.sentences import phrases
from ...data.sentences.corpus import Sentence
from ...language.script import Script


def _plain(phrase: str) -> str:
    """Return a phrase without the words that were added to a plain one."""
    stem = phrases.stem(phrase)
    return stem.text if stem else phrase


PARTS: dict[str, Callable[[Script], object]] = {
    "people": lambda script: (script.solo, script.people),
    "who acts when": lambda script: [[bool(role.phrase) for role in beat.roles] for beat in script.beats],
    "plain phrases": lambda script: [[_plain(role.phrase) for role in beat.roles] for beat in script.beats],
    "amounts": lambda script: {(r.times, r.degrees, r.metres, r.seconds) for r in script.acts} - {(0, 0, 0, 0)},
    "touches": lambda script: {touch for beat in script.beats for touch in beat.touches},
}
"""What must be equal in each part. A label is one of several right readings, so these counts are lower bounds."""


def report(read: Callable[[str], Script], sentences: list[Sentence], listed: bool) -> str:
    """Return the count that is right in each part, after the sentences with other phrases if `listed`."""
    lines, marks = [], []
    for sentence in sentences:
        script, right = read(sentence.text), sentence.label.script()
        marks.append({name: part(script) == part(right) for name, part in PARTS.items()})
        if listed and not marks[-1]["plain phrases"]:
            lines += [sentence.text, script.to_text(), f"The label: {sentence.label}", ""]
    return "\n".join(lines + [f"{name}: {sum(each[name] for each in marks)} of {len(marks)}" for name in PARTS])
