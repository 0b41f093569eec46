"""Timed phrases gathered into annotations: each alone, and runs of those that follow each other."""

from dataclasses import replace
from itertools import pairwise

from ..clips import Annotation, Phrase

_GAP_FRAMES = 16
"""Two phrases that lie no further apart follow each other, and share the frames between them."""
_LONGEST_FRAMES = 200
_SHORTEST_FRAMES = 22
_EDGE_FRAMES = 70
"""A long phrase that opens or closes a run is cut to this."""


def _chains(phrases: list[Phrase]) -> list[list[Phrase]]:
    chains = [[phrase] for phrase in phrases[:1]]
    for before, phrase in pairwise(phrases):
        if phrase.start - before.stop > _GAP_FRAMES:
            chains.append([phrase])
        else:
            seam = (before.stop + phrase.start) // 2
            chains[-1][-1:] = replace(chains[-1][-1], stop=seam), replace(phrase, start=seam)
    return chains


def annotations(phrases: list[Phrase], origin: str) -> list[Annotation]:
    """From phrases in order of time: each that is long enough, and from each on the longest run that fits 10 s."""
    found = [Annotation((phrase,), origin) for phrase in phrases if phrase.stop - phrase.start >= _SHORTEST_FRAMES]
    for chain in _chains(phrases):
        for index, first in enumerate(chain[:-1]):
            run = [replace(first, start=max(first.start, first.stop - _EDGE_FRAMES))]
            for phrase in chain[index + 1 :]:
                stop = min(phrase.stop, phrase.start + _EDGE_FRAMES)
                if stop - run[0].start > _LONGEST_FRAMES:
                    break
                run.append(phrase)
            run[-1] = replace(run[-1], stop=min(run[-1].stop, run[0].start + _LONGEST_FRAMES))
            if len(run) > 1 and run[-1].stop - run[0].start >= _SHORTEST_FRAMES:
                found.append(Annotation(tuple(run), origin))
    return found
