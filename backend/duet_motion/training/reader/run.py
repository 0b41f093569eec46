"""`duet train-reader`: from the data folders to a reader's folder."""

from pathlib import Path

from ...data.sampling import sources
from ...data.sentences import corpus
from ...generation.catalog import folder_of
from ...language.reader import Reader
from . import export, pretrained, scoring, trainer, traits


def train(folders: list[Path], run: Path, steps: int | None, model: str | None) -> str:
    """Train or resume both networks, write them to `reader` in the run's folder, and return their scores."""
    trainer.train(folders, run, steps or trainer.STEPS, model or pretrained.MODEL)
    (folder := run / "reader").mkdir(exist_ok=True)
    export.export_restater(run, folder)
    cache = sources.cache_folder(folders, run)
    clips = sources.capture(folders, cache)["train"] + sources.pairs(folders, cache)
    traits.fit(clips, corpus.written(folders), run / "words.npz", folder)
    read = Reader(folder_of("default"), folder).read
    parts = (f"{name}\n{scoring.report(read, corpus.held_out(name), name == 'dev')}" for name in ("dev", "test"))
    return "\n\n".join([*parts, str(folder)])
