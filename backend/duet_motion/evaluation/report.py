"""Run parts of the evaluation on some models, and write one report with a column for each."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from .. import models
from ..errors import DuetError
from ..files import write
from ..formats import pictures
from ..records import suggestion
from . import acting, captions, commands, directing, rooms, soundness
from .held_out import HeldOut
from .trial import Figures, Trial

PARTS: dict[str, Callable[[Trial], Figures]] = {
    "alone": commands.alone,
    "company": commands.in_company,
    "scripts": commands.scripts,
    "paths": commands.paths,
    "rooms": rooms.rooms,
    "soundness": soundness.hard_actions,
    "contact": soundness.contact,
    "chat": acting.chat,
    "hand-overs": acting.hand_overs,
    "fights": acting.fights,
    "reactions": acting.reactions,
    "keys": directing.keys,
    "seams": directing.seams,
    "long": directing.long_takes,
    "music": directing.music,
    "captions": captions.solo,
    "pairs": captions.pairs,
}
_OF_TWO = ("company", "scripts", "rooms", "hand-overs", "fights", "reactions", "pairs")
_MOST_DRAWN = 16


def _table(header: list[str], columns: list[Figures]) -> str:
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [header, ["---"] * len(header), *([name, *(column.get(name, "") for column in columns)] for name in names)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _run(part: str, trial: Trial) -> Figures:
    """Return a part's figures, or why this model or this data gives none."""
    if part in _OF_TWO and models.describe(trial.model)["characters"] == 1:
        return {"Not run": "The model animates one character."}
    try:
        return PARTS[part](trial)
    except DuetError as error:
        return {"Not run": str(error)}
    except ModuleNotFoundError as error:
        return {"Not run": f"It needs {error.name}, of the `train` extra."}


def evaluate(
    names: Sequence[str], output: Path, data: list[Path], music: Path | None, seeds: int, parts: Sequence[str]
) -> str:
    """Write report.md and return it. failures.md lists the takes that failed a check, and pictures show some."""
    if seeds < 1:
        raise DuetError("--seeds must be at least 1.")
    if unknown := [part for part in parts if part not in PARTS]:
        raise DuetError(f'There is no part "{unknown[0]:.60}". {suggestion(unknown[0], PARTS)}')
    if missing := [folder for folder in (*data, music) if folder and not folder.is_dir()]:
        raise DuetError(f"The folder {missing[0]} does not exist.")
    titles, held_out = [models.describe(name)["name"] for name in names], HeldOut(data, output)
    sections, failures = [f"Takes of each prompt: {seeds}. ± is half of a 95% bootstrap interval."], []
    write(output / "report.md", "\n\n".join(sections) + "\n")
    for part in parts or PARTS:
        columns = []
        for number, (name, title) in enumerate(zip(names, titles, strict=True), 1):
            print(f"duet: {part}, {title}", file=sys.stderr)
            columns.append(_run(part, trial := Trial(name, seeds, held_out, music)))
            sheet = output / f"failures-{part}-{number}.png"
            sheet.unlink(missing_ok=True)
            if failed := trial.failures:
                failures += [f"## {part}, {title}", "\n".join(f"- {line}" for line, _ in failed)]
                drawn = failed[:: -(-len(failed) // _MOST_DRAWN)]
                pictures.save_rows([pictures.strip(take, line, 12, (132, 128)) for line, take in drawn], sheet)
        sections.append(_table([part, *titles], columns))
        write(output / "report.md", "\n\n".join(sections) + "\n")
        write(output / "failures.md", "\n\n".join(failures) + "\n")
    return "\n\n".join(sections)
