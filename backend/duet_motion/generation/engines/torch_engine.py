"""The torch engine: any checkpoint, on a GPU if there is one, with a notice for every fall-back."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import torch

from ...errors import DuetError
from ...language import sentences
from ...motion.arrays import Array
from ...networks import checkpoint
from ...networks.ssm import kernels
from ...networks.ssm.mamba import Mamba2, Scan
from ..model import Method


def choose_device(wanted: str) -> tuple[torch.device, str]:
    """Return the device, and why it is the CPU if a GPU was wanted. A device is tried by computing on it."""
    if wanted == "auto":
        wanted = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    try:
        ones = torch.ones(2, 2, device=wanted)
        (ones @ ones).sum().item()
    except (RuntimeError, AssertionError, ImportError) as error:
        return torch.device("cpu"), f'"{wanted}" cannot be used, so the CPU is: {str(error).splitlines()[0]}'
    return ones.device, ""


class Runner:
    """A checkpoint's network, called with numpy arrays. What the user should know is added to `notices`."""

    def __init__(self, folder: Path, method: Method, device: str, notices: list[str]) -> None:
        self.network = checkpoint.load_denoiser(folder / "weights.safetensors", lambda _: method.inference_network())
        self.notices = notices
        self.device, notice = choose_device(device)
        notices += [notice] * bool(notice)
        versions = {
            m.version if isinstance(m, Scan) else 2 for m in self.network.modules() if isinstance(m, Scan | Mamba2)
        }
        if versions and self.device.type == "cuda":
            for name in (*(f"Mamba-{version} scan" for version in versions), "causal convolution"):
                if fault := kernels.fault(name, self.device):
                    notices.append(f"The {name} runs in plain PyTorch, which is slower. Its kernel failed: {fault}")

    def _call(self, part: str, inputs: tuple[Array, ...]) -> Array:
        if self.network.mean.device != self.device:
            self.network.to(self.device)
        with torch.no_grad():
            tensors = (torch.from_numpy(np.ascontiguousarray(array)).to(self.device) for array in inputs)
            return self.network.get_submodule(part)(*tensors).cpu().numpy()

    def run(self, part: str, *inputs: Array) -> Array:
        """Call the network, or the submodule of that name. Out of memory, it moves to the CPU and stays there."""
        try:
            return self._call(part, inputs)
        except RuntimeError as error:
            if "out of memory" not in str(error).lower():
                raise
        self.notices.append(f'"{self.device}" ran out of memory, so the CPU is used.')
        self.device = torch.device("cpu")
        self.network.cpu()
        torch.cuda.empty_cache()
        return self._call(part, inputs)


@lru_cache(maxsize=1)
def embedder(name: str) -> Callable[[list[str]], Array]:
    """Load a frozen encoder, as a function from N sentences to (N, width) unit vectors."""
    try:
        tokenizer, encoder = sentences.load_pretrained(name)
    except ModuleNotFoundError as error:
        raise DuetError(f'The text model "{name}" needs {error.name}, which the `gpu` extra installs.') from error
    return partial(sentences.embed, tokenizer=tokenizer, encoder=encoder)
