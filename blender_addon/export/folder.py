"""Writing several files so that either all of them arrive or every earlier one stays whole."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from duet_motion import DuetError


class Delivery:
    """Collects files in a scratch folder beside their places."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self.paths: list[Path] = []

    def draft(self, path: Path) -> Path:
        """Return where to write the file that is to end up at `path`."""
        draft = self._scratch / "new" / path.name
        if path not in self.paths:
            with writing(path):
                if path.is_dir():
                    raise DuetError(f"Cannot write {path}: a folder has that name.")
                draft.touch()  # A name that cannot be written is found before the work.
            self.paths.append(path)
        return draft

    def deliver(self) -> None:
        """Move each file into place. If one cannot be moved, those before it are taken back."""
        with ExitStack() as undo:
            for path in self.paths:
                with writing(path):
                    if path.exists():
                        undo.callback(path.replace(self._scratch / "old" / path.name).replace, path)
                    undo.callback(self.draft(path).replace(path).unlink)
            undo.pop_all()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a refusal of the system's into a message that names the file."""
    try:
        yield
    except OSError as error:
        raise DuetError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def delivering(path: Path) -> Iterator[Delivery]:
    """Provide a delivery to the folder of `path`, which takes place only if the block succeeds."""
    scratch = path.parent / f".duet-{uuid.uuid4().hex[:8]}"
    try:
        with writing(path):
            for part in ("new", "old"):
                (scratch / part).mkdir(parents=True)
            delivery = Delivery(scratch)
            yield delivery
        delivery.deliver()
        shutil.rmtree(scratch / "old", ignore_errors=True)
    finally:
        shutil.rmtree(scratch / "new", ignore_errors=True)
        with suppress(OSError):  # An earlier file that could not be moved back stays in there, and is not lost.
            if (scratch / "old").exists():
                (scratch / "old").rmdir()
            scratch.rmdir()
