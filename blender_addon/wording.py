"""Lists as they stand in messages."""

from collections.abc import Iterable

_MOST_FRAMES = 40


def listed(items: Iterable[object], most: int = 12) -> str:
    """Return the items as the text "1, 5, 9", with the number of any beyond the first `most`."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def frames_named(frames: Iterable[int]) -> str:
    """Return "frame 5" or "frames 5, 9", in order and without repeats."""
    ordered = sorted(set(frames))
    return f"frame{'s' * (len(ordered) > 1)} {listed(ordered, _MOST_FRAMES)}"
