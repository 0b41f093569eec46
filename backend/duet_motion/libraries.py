"""Explain why a compiled library would not install or load, and what the installed PyTorch can use.

Blender imports this module, so it imports no such library until asked.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .errors import DuetError

CUDA_INDEX = "https://download.pytorch.org/whl/cu128"
TOKENIZERS = "tokenizers>=0.20,<1"
"""Version 1 has another interface."""
VISUAL_CPP = (
    "Microsoft's Visual C++ runtime is probably old or missing. Install the latest, 14.44 or later, "
    "from https://aka.ms/vs/17/release/vc_redist.x64.exe and restart the computer."
)
LONG_PATHS = (
    'Switch on "Enable Win32 long paths" in Windows (the registry\'s LongPathsEnabled) and restart, '
    "or install PyTorch in a folder with a short path and name its Python under Own Python."
)
_WRONG_BUILD = (
    "A library is missing, or was built for another Python. In Blender, uninstall Duet Motion, restart, and install "
    f'the zip for this system. In a Python of your own, run: pip install numpy onnxruntime "{TOKENIZERS}" '
    "safetensors soundfile"
)
_REMEDIES = {
    # Windows translates the rest of these messages. The numbers are its exit codes for a DLL that is missing,
    # that fails to start, and that crashes as it does on an old runtime.
    r"DLL load failed|DLL\) initiali|DLL initiali|WinError (1114|126)\b|\b(3221225781|3221225794)\b": VISUAL_CPP,
    r"\b3221225477\b": f"If it does so every time: {VISUAL_CPP}",
    r"Long Path support|WinError 206\b": f"A path is too long for Windows. {LONG_PATHS}",
    r"GLIBC(XX)?_[\d.]+' not found": "This Linux is too old: the engine needs glibc 2.28 or later.",
    r"built for (macOS|Mac OS X)": "This macOS is too old: the engine needs macOS 13 or later.",
    r"incompatible architecture": "Install the zip that matches this Blender: macos-arm64 or macos-x64.",
    r"Unknown option: -P": "That Python is too old. Name one of version 3.11 or later.",
    r"No Python at|did not find executable at": "Blender has moved since the environment was built. Build it again.",
    r"No space left|Errno 28\b|WinError 112\b": "The disk is full. Make room on it, and in the temporary folder.",
    r"NewConnectionError|ProxyError|SSLError|Timeout(Error)?\(|timed out": (
        "The package index could not be reached. Check the connection, any proxy, and Package Index."
    ),
    r"No matching distribution found for torch": (
        "That index has no PyTorch for this system and Python. Check Package Index, or leave it empty for PyPI's."
    ),
    r"No module named 'torch'": "Press Build PyTorch Environment in the preferences, or install the `gpu` extra.",
    r"No module named '(onnxruntime|tokenizers|safetensors|numpy|soundfile|_cffi)": f"{_WRONG_BUILD}.",
}
"""What to do, by a pattern in the words of pip, Python or the system. The first that is found counts."""


def remedy(words: str) -> str:
    """Return what to do about a failure, after a space. Return nothing if its words are not known."""
    return next((f" {advice}" for pattern, advice in _REMEDIES.items() if re.search(pattern, words)), "")


@contextmanager
def loading() -> Iterator[None]:
    """Turn a failed import within the block, or one of an unusable version, into a `DuetError` with the remedy."""
    try:
        yield
    except (ImportError, OSError) as error:
        words = str(error).strip().rstrip(".")
        raise DuetError(f"The engine cannot load a library: {words:.300}.{remedy(words)}") from error
    if not (version := getattr(sys.modules.get("tokenizers"), "__version__", "0.")).startswith("0."):
        raise DuetError(f'The engine cannot use tokenizers {version}. In its Python, run: pip install "{TOKENIZERS}".')


def _cuda_state(torch: Any) -> str:
    """Compute on the card, since a build can find one for which it has no kernels."""
    if not torch.cuda.is_available():
        return "it finds no card, so it will use the CPU. Update the card's driver, or install a build for an older one"
    try:
        ones = torch.ones(2, 2, device="cuda")
        (ones @ ones).sum().item()
    except RuntimeError as error:
        reason = str(error).strip().partition("\n")[0]
        return (
            f"it cannot compute on the card ({reason:.120}), so it will use the CPU. "
            "Set Package Index to the build that pytorch.org lists for the card, and build again"
        )
    return f"it computes on {torch.cuda.get_device_name()}"


def torch_summary() -> str:
    """Say which build of PyTorch is installed and what it computes on. The sentence begins with "PyTorch"."""
    import torch

    name = f"PyTorch {torch.__version__}"
    if torch.version.cuda or torch.version.hip:
        toolkit = f"CUDA {torch.version.cuda}" if torch.version.cuda else f"ROCm {torch.version.hip}"
        return f"{name} is built for {toolkit}, and {_cuda_state(torch)}."
    if torch.backends.mps.is_available():
        return f"{name} finds this Mac's GPU."
    advice = f" For an NVIDIA card, set Package Index to a CUDA one, such as {CUDA_INDEX}, and build again."
    return f"{name} is a CPU build, so no GPU will be used.{advice * (sys.platform != 'darwin')}"
