"""Small clips and networks for the tests of the general model."""

import string
import zlib

import numpy as np

from duet_motion.contact.touches import Look, Touch
from duet_motion.data.clips import Annotation, Clip, Phrase
from duet_motion.motion import features as ft
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP
from duet_motion.networks.shape import Shape

SHAPE = Shape("general", width=32, blocks=2, inner=64, hidden=32, heads=2)


def encode(phrase):
    return np.stack([np.random.default_rng(zlib.crc32(word.encode())).standard_normal(384) for word in phrase.split()])


def swaying(frames, rng):
    """A body that wanders and turns, with every joint swinging at a rate of its own."""
    times = np.arange(frames)[:, None, None] / ft.FPS
    local = rot.axis_angle_to_matrix(0.3 * np.sin(times * rng.uniform(1, 5, (55, 3)) + rng.uniform(0, 6, (55, 3))))
    local[:, 0] = rot.about(2, times[:, 0, 0] * rng.uniform(-1, 1)) @ Y_UP_TO_Z_UP @ local[:, 0]
    return Body.from_local(rng.uniform(-1, 1, 3) * (1, 1, 0) * (1 + times[:, 0]) + (0, 0, 0.95), local)


def clip(characters, frames, seed):
    bodies = [swaying(frames, np.random.default_rng([seed, character])) for character in range(characters)]
    features = ft.encode(bodies, np.zeros((characters, frames, 10)), ft.paths_of(bodies))
    if characters == 1:
        return Clip("alone", features, [Annotation((Phrase(4, frames, ("sways to the left",)),), "solo")])
    phrases = (Phrase(0, frames, ("pats the other",), 0, "toward"), Phrase(0, frames, ("is patted",), 1, response=True))
    touches, looks = [Touch(0, "right_hand", (10, 20), "rest", 1, "back")], [Look(1, (0, 20), 0)]
    return Clip("pair", features, [Annotation(phrases, "pair")], touches=touches, looks=looks)


def clips():
    return [clip(characters, frames, frames) for characters in (1, 2) for frames in (30, 45, 70, 260)]


def bert(folder, words, width):
    """Saves a small random BERT that knows those words and spells all others, and returns its folder."""
    import torch
    from transformers import BertConfig, BertModel, BertTokenizerFast

    letters = [prefix + letter for prefix in ("", "##") for letter in string.ascii_lowercase]
    vocabulary = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *words, *letters]
    folder.mkdir(exist_ok=True)
    (folder / "vocab.txt").write_text("\n".join(vocabulary))
    BertTokenizerFast.from_pretrained(folder).save_pretrained(folder)
    torch.manual_seed(0)
    sizes = {"hidden_size": width, "num_hidden_layers": 4, "num_attention_heads": 2, "intermediate_size": 320}
    BertModel(BertConfig(vocab_size=len(vocabulary), **sizes)).save_pretrained(folder)
    return str(folder)
