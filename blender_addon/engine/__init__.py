"""The one worker process, which starts on first use, stays warm and ends with Blender."""

from .process import WorkerProcess

_worker: WorkerProcess | None = None


def worker() -> WorkerProcess:
    """Return a worker that can take a command, started afresh if the last one died or is stuck."""
    global _worker
    if _worker is None or not _worker.usable():
        stop()
        _worker = WorkerProcess()
    return _worker


def stop() -> None:
    """End the worker, if there is one."""
    global _worker
    if _worker is not None:
        _worker.stop()
        _worker = None
