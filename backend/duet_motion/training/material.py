"""What a run learns from: the clips that a recipe asks of the data folders, and how often each origin is drawn."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from .. import models
from ..data.captioned import OWN, Annotator
from ..data.clips import Clip
from ..data.corpora.entry import Entry
from ..data.sampling import scripted, sources
from ..errors import DuetError
from ..formats.folders import TABLE
from ..generation import catalog
from ..generation.catalog import Ability
from ..motion import features as ft
from ..networks.denoiser import Network
from .recipe import Recipe

_OWN_ODDS, _REPLAY_ODDS = 0.25, 0.6
"""Unless the recipe says otherwise: captioned takes beside all its shares, and replay beside those takes. Replay has
its share twice, among the takes of one person and among the pairs."""
_MOST_LISTED = 200
_MOST_MEASURED = 8000
"""How many clips the features' statistics are taken from."""
_LEAST_DEVIATION = 0.1
"""A feature that barely varies is not magnified beyond this."""
_CONTACT_DEVIATION, _OFFSET_METRES, _FACING_DEVIATION, _FINGER_RADIANS = 0.35, 0.5, 0.5, 0.35
"""Scales that are set in place of the data's, which may hold no pairs or no fingers."""


@dataclass
class Inputs:
    """Where a run finds things."""

    data: list[Path]
    run: Path
    cache: Path
    """The folder for what is slow to make from the capture, which runs may share."""
    base: str = "default"
    """The general model whose takes are replayed, and whose reader the new one gets."""


class Material:
    """The training clips with their shares, the validation clips, and the prompts that the panel will list."""

    def __init__(self, recipe: Recipe, inputs: Inputs, entries: list[Entry], annotate: Annotator, people: int) -> None:
        """A captioned take needs that many `people`."""
        self.clips: list[Clip] = []
        self.validation: list[Clip] = []
        self.shares, self.abilities = dict(recipe.shares), [Ability(prompt, "Examples") for prompt in recipe.prompts]
        captured = self.shares.keys() - {OWN, scripted.REPLAY}
        if not (captured or entries):
            raise DuetError(f"No data folder holds a {TABLE} that lists a take, InterHuman, Inter-X or HumanML3D.")
        if captured:
            self._add_capture(recipe, inputs, captured)
        if entries:
            own = sources.takes(entries, inputs.run, annotate, people, recipe.method.music_size, not recipe.faithful)
            self.clips += own.values()
            self.shares.setdefault(OWN, _OWN_ODDS * sum(self.shares.values()) or 1)
            captions = list(dict.fromkeys(entries[number].captions[0] for number in own))[:_MOST_LISTED]
            self.abilities[:0] = [Ability(caption, "Your own") for caption in captions]
        if recipe.replay:
            path = inputs.run / f"replay-{recipe.replay}.npz"
            self.clips += sources.cached(path, lambda: scripted.replayed(models.load(inputs.base), recipe.replay))
            self.shares.setdefault(scripted.REPLAY, _REPLAY_ODDS * self.shares.get(OWN, sum(self.shares.values())))
            self.abilities += catalog.read_manifest(catalog.folder_of(inputs.base)).abilities

    def _add_capture(self, recipe: Recipe, inputs: Inputs, origins: set[str]) -> None:
        splits = sources.capture(inputs.data, inputs.cache)
        self.clips, self.validation = list(splits["train"]), splits["validation"]
        if origins - {annotation.origin for clip in self.clips for annotation in clip.annotations}:
            pairs = sources.pairs(inputs.data, inputs.cache, recipe.seed, recipe.staging)
            singled = [clip for clip in pairs if clip.annotations and clip.annotations[0].origin in recipe.singled]
            self.clips += pairs + [clip.only(who) for clip in singled for who in range(len(clip.features))]


def normalise(network: Network, clips: list[Clip]) -> None:
    """Give a fresh network the mean and the deviation of those clips' features."""
    some = clips[:: len(clips) // _MOST_MEASURED + 1]
    frames = np.concatenate([clip.features[:, ::12].reshape(-1, ft.SIZE) for clip in some]).astype(np.float32)
    frames = np.concatenate([frames, ft.mirrored(frames)])
    deviation = frames.std(0)
    # One scale for a joint's six numbers keeps its errors the same in every direction.
    deviation[ft.ROTATIONS] = np.sqrt(np.square(deviation[ft.ROTATIONS]).reshape(-1, 6).mean(1)).repeat(6)
    deviation[ft.CONTACTS], deviation[ft.HANDS] = _CONTACT_DEVIATION, _FINGER_RADIANS
    deviation[ft.OFFSET], deviation[ft.FACING] = _OFFSET_METRES, _FACING_DEVIATION
    network.mean.copy_(torch.from_numpy(frames.mean(0)))
    network.deviation.copy_(torch.from_numpy(deviation.clip(_LEAST_DEVIATION)))
