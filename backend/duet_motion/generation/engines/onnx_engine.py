"""The built-in engine: a model folder's networks on ONNX Runtime."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ...errors import DuetError
from ...libraries import loading
from ...motion.arrays import Array
from ...networks import eight_bits

with loading():
    import onnxruntime
    import safetensors.numpy
    from tokenizers import Tokenizer

_MAX_TOKENS = 128
_MOST_THREADS = 4
"""For one row. Its matrices are too small to gain from more."""


def _damaged(path: Path, error: Exception) -> DuetError:
    return DuetError(f"The model file {path} is missing, cut off or damaged. Install it again. ({error})")


def _weights(path: Path, graph: bytes) -> dict[str, onnxruntime.OrtValue]:
    """Read the tensors that the graph leaves to the checkpoint. It names each by its key there."""
    try:
        tensors = eight_bits.unpacked(safetensors.numpy.load(path.read_bytes()))
    except (OSError, ValueError, safetensors.SafetensorError) as error:
        raise _damaged(path, error) from error
    wanted = {key: values.astype(np.float32) for key, values in tensors.items() if f"<{key}>".encode() in graph}
    return {f"<{key}>": onnxruntime.OrtValue.ortvalue_from_numpy(values) for key, values in wanted.items()}


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Session:
    """One graph, called with its inputs in order."""

    def __init__(self, path: Path, checkpoint: Path | None = None) -> None:
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 4
        options.intra_op_num_threads = min(max(_processors() // 2, 1), _MOST_THREADS)
        # Idle threads would otherwise spin while numpy cleans up, and on a laptop while Blender plays.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            graph = path.read_bytes()
            self._weights = _weights(checkpoint, graph) if checkpoint and b"<weights/" in graph else {}
            if self._weights:
                options.add_external_initializers(list(self._weights), list(self._weights.values()))
            self._session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
        except DuetError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no narrower base
            raise _damaged(path, error) from error
        self._names = [value.name for value in self._session.get_inputs()]

    def __call__(self, *inputs: Array) -> list[Array]:
        return self._session.run(None, dict(zip(self._names, inputs, strict=True)))


def network(folder: Path, name: str) -> Callable[..., Array]:
    """Load the graph of that name, "denoiser" or "decoder", as a function of numpy arrays.

    Most operations are too short to share between cores, so the two rows of a guided step run side by side.
    """
    session = Session(folder / f"{name}.onnx", folder / "weights.safetensors")

    def run(*inputs: Array) -> Array:
        if len(inputs[0]) == 1:
            return session(*inputs)[0]
        # A thread that was kept between calls would be missing after a fork.
        with ThreadPoolExecutor(1) as helper:
            others = helper.submit(session, *(array[1:] for array in inputs))
            return np.concatenate([session(*(array[:1] for array in inputs))[0], others.result()[0]])

    return run


def role_reader(folder: Path) -> Callable[[str], list[Array]]:
    """Load the tuned encoder of a folder of version 1, as `Model.score`."""
    vocabulary = folder / "tokenizer.json"
    try:
        tokenizer = Tokenizer.from_buffer(vocabulary.read_bytes())
    except (OSError, ValueError) as error:
        raise _damaged(vocabulary, error) from error
    tokenizer.no_padding()
    tokenizer.enable_truncation(_MAX_TOKENS)
    session = Session(folder / "text.onnx")

    def score(prompt: str) -> list[Array]:
        ids = np.array([tokenizer.encode(prompt.encode(errors="replace").decode()).ids], np.int64)
        return [output[0] for output in session(ids, np.ones_like(ids))]

    return score
