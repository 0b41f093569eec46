"""Checkpoints, as safetensors: weights alone, or all that a run needs to go on."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import safetensors
import safetensors.numpy
import safetensors.torch
from torch import Tensor
from torch.optim import Optimizer

from ..errors import DuetError
from ..files import check_version, write
from ..records import parse
from . import eight_bits
from .denoiser import Network
from .shape import Shape

VERSION = 1
EIGHT_BIT_VERSION = 2
"""The version of a checkpoint from `shrink`, which earlier releases cannot read."""
Groups = dict[str, dict[str, Tensor]]
Built = TypeVar("Built", bound=Network)


def save(path: Path, shape: Shape, groups: Groups, **facts: Any) -> None:
    """Write named groups of tensors. The group "weights" holds the ones to generate with."""
    tensors = {
        f"{group}/{name}": value.contiguous() for group, values in groups.items() for name, value in values.items()
    }
    metadata = json.dumps({"version": VERSION, "shape": asdict(shape), **facts})
    write(path, safetensors.torch.save(tensors, {"duet": metadata}))


def save_half(path: Path, network: Network, **facts: Any) -> None:
    """Write a network's weights alone, in half precision."""
    weights = {name: value.half() for name, value in network.state_dict().items()}
    save(path, network.shape, {"weights": weights}, **facts)


def load(path: Path) -> tuple[Shape, Groups, dict[str, Any]]:
    """Read the network's shape, the groups of tensors, and the facts saved with them."""
    groups: Groups = {}
    try:
        with safetensors.safe_open(path, "pt") as file:
            facts = json.loads((file.metadata() or {})["duet"])
            check_version(facts.get("version"), EIGHT_BIT_VERSION, str(path))
            tensors = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118 - not a dict
        for key, values in eight_bits.unpacked(tensors).items():
            group, name = key.split("/", 1)
            groups.setdefault(group, {})[name] = values
    except (OSError, KeyError, RuntimeError, ValueError, safetensors.SafetensorError) as error:
        raise DuetError(f"{path} is missing, cut off or not a Duet Motion checkpoint: {error}.") from error
    return parse(Shape, facts["shape"], path.name), groups, facts


def shrink(path: Path) -> None:
    """Write a checkpoint anew with its averaged weights alone, and their large matrices in 8 bits."""
    _, groups, facts = load(path)
    tensors = eight_bits.packed({f"weights/{name}": value.numpy() for name, value in groups["weights"].items()})
    write(path, safetensors.numpy.save(tensors, {"duet": json.dumps(facts | {"version": EIGHT_BIT_VERSION})}))


def load_denoiser(path: Path, build: Callable[[Shape], Built]) -> Built:
    """Build a network of the checkpoint's shape, and give it the averaged weights in single precision."""
    shape, groups, _ = load(path)
    network = build(shape)
    try:
        network.load_state_dict(groups["weights"])
    except (KeyError, RuntimeError) as error:
        raise DuetError(f"{path} does not hold the weights of the network that it names: {error}") from error
    return network.eval()


def flat_state(optimiser: Optimizer) -> dict[str, Tensor]:
    """Flatten an optimiser's moments into tensors by name."""
    state = optimiser.state_dict()["state"]
    return {f"{index}/{name}": value for index, values in state.items() for name, value in values.items()}


def restore_state(optimiser: Optimizer, flat: dict[str, Tensor]) -> None:
    """Load what `flat_state` returned into an optimiser."""
    state: dict[int, dict[str, Tensor]] = {}
    for key, value in flat.items():
        index, name = key.split("/")
        state.setdefault(int(index), {})[name] = value
    optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
