"""Small networks with random weights, on which a mechanism can be tested by its properties."""

import torch

from duet_motion.networks.shape import Shape
from duet_motion.papers.table import build_network

SMALL = {"width": 32, "blocks": 2, "inner": 64, "hidden": 32, "text": 8, "patch": 1, "frames": 8, "music": 5}
DYADIC = [{}, {"mamba": 1}, {"cross": "add"}, {"conditioning": "prepend"}, {"conditioning": "both"}]


def scrambled(module):
    """Layers that start at zero would pass every test."""
    torch.manual_seed(0)
    for parameter in module.requires_grad_(False).parameters():
        parameter += 0.1 * torch.randn_like(parameter)
    return module.eval()


def changed_frames(model, inputs, name, where):
    """(characters, frames): which outputs move when that part of an input does."""
    other = inputs | {name: inputs[name].clone()}
    other[name][where] += 3 * torch.randn_like(other[name][where])
    return (model(**other) - model(**inputs))[0].abs().amax(-1) > 1e-5


def network(kind, **fields):
    return scrambled(build_network(Shape(kind, **SMALL | fields)))
