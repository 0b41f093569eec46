"""The choices that a touch has, under a request's names. The .blend stores each by its place here, so only append."""

Items = tuple[tuple[str, str, str, int], ...]


def _items(*names: str) -> Items:
    return tuple((name, name.replace("_", " ").title(), "", number) for number, name in enumerate(names))


def _sided(*names: str) -> list[str]:
    return [f"{side}_{name}" for name in names for side in ("left", "right")]


EFFECTORS = _items(*_sided("hand", "foot"), "head", "pelvis")
PARTS = _items(
    "head", "face", "neck", "chest", "stomach", "back",
    *_sided("shoulder", "arm", "forearm", "hand", "hip", "thigh", "shin", "foot"),
)  # fmt: skip
KINDS: Items = (
    ("rest", "Rest", "Lie on the surface", 0),
    ("grip", "Grip", "Close around it", 1),
    ("strike", "Strike", "Arrive at speed", 2),
)
