"""Writing several files so that either all of them arrive or every earlier one stays whole."""

import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from duet_motion import DuetError
from duet_motion.files import check_writable, failure


class Delivery:
    """Collects files in a scratch folder beside their places."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.paths: list[Path] = []

    def draft(self, path: Path) -> Path:
        """Return where to write the file that is to end up at `path`."""
        draft = self.scratch / "new" / path.name
        if path not in self.paths:
            with writing(path):
                check_writable(path)
                draft.touch()  # A name that cannot be written is found before the work.
            self.paths.append(path)
        return draft

    def deliver(self) -> None:
        """Move each file into place. If one cannot be moved, those before it are taken back."""
        with ExitStack() as undo:
            for path in self.paths:
                with writing(path):
                    if path.exists():
                        undo.callback(path.replace(self.scratch / "old" / path.name).replace, path)
                    undo.callback(self.draft(path).replace(path).unlink)
            undo.pop_all()


def _cause(report: str) -> str:
    """Return the cause in what Blender says of a failed operator: a traceback, and then where it was called."""
    lines = [line for line in report.splitlines() if line.strip() and not line.startswith("Location:")]
    refusal = re.search(r"\[(?:Errno|WinError) \d+\] ([^:\n]+)", report)
    return refusal[1] if refusal else f"Blender's exporter failed with {lines[-1].strip(' .')}"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure into a message that names its cause and the user's file, never the draft."""
    try:
        yield
    except OSError as error:
        raise failure("write", path, error) from None
    except DuetError as error:
        if isinstance(error.__cause__, OSError):
            raise failure("write", path, error.__cause__) from None
        raise
    except RuntimeError as error:
        raise DuetError(f"Cannot write {path}: {_cause(str(error) or repr(error))}.") from error


@contextmanager
def delivering(paths: Sequence[Path]) -> Iterator[Delivery]:
    """Provide a delivery of those files of one folder, which takes place only if the block succeeds."""
    scratch = paths[0].parent / f".duet-{uuid.uuid4().hex[:8]}"
    try:
        with writing(paths[0]):
            for part in ("new", "old"):
                (scratch / part).mkdir(parents=True)
        delivery = Delivery(scratch)
        for path in paths:
            delivery.draft(path)
        yield delivery
        delivery.deliver()
        shutil.rmtree(scratch / "old", ignore_errors=True)
    finally:
        shutil.rmtree(scratch / "new", ignore_errors=True)
        with suppress(OSError):  # An earlier file that could not be moved back stays in there, and is not lost.
            if (scratch / "old").exists():
                (scratch / "old").rmdir()
            scratch.rmdir()
