"""Gather what `duet doctor` says: which engine and device are in use, why, and whether each model works."""

import os
import platform
from importlib import metadata

from . import __version__, models
from .errors import DuetError
from .generation import catalog
from .libraries import torch_summary


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _engine_facts() -> dict[str, str]:
    """Describe the engine and the device in use, or say why no engine can start."""
    try:
        from .generation.engines import engine
    except DuetError as error:
        return {"Engine": f"none. {error}", "Device": "none"}
    chosen, wanted = engine.settings()
    if chosen != "torch":
        return {"Engine": "built-in, since torch was not chosen", "Device": "cpu"}
    module, fault = engine.torch_engine()
    if module is None:
        return {"Engine": f"built-in, though torch was chosen. {fault}", "Device": "cpu"}
    from .networks.ssm import kernels

    device, notice = module.choose_device(wanted)
    why = notice or ("the best one found" if wanted == "auto" else "as chosen")
    facts = {"Engine": "torch, as chosen", "Device": f"{device} ({why})", "Build": torch_summary()}
    for name in kernels.NAMES:
        fault = kernels.fault(name, device) if device.type == "cuda" else "the kernels need CUDA"
        facts[name.capitalize()] = f"plain PyTorch ({fault})" if fault else "its CUDA kernel, which answered correctly"
    return facts


def _state(model: str) -> str:
    from .api import generate

    try:
        generate("they wave", seconds=1, model=model)
    except DuetError as error:
        return str(error)
    return "works"


def report() -> dict[str, str]:
    """Gather the facts by name. Each model is tried on a second of motion."""
    facts = {"Duet Motion": __version__, "Python": f"{platform.python_version()} on {platform.platform(terse=True)}"}
    facts |= _engine_facts()
    facts |= {package: _version(package) for package in ("onnxruntime", "torch", "transformers")}
    facts["Prompt decomposition"] = "by the configured endpoint" if os.environ.get("DUET_LLM_URL") else "offline"
    facts["Checkpoint folder"] = str(catalog.user_folder())
    return facts | {f"Model {entry['name']}": _state(entry["model"]) for entry in models.list_models()}
