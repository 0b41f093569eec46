"""`duet bundle`: put a trained model among the bundled ones."""

import re
import shutil
import tempfile
from pathlib import Path

from .. import models
from ..errors import DuetError
from ..generation import catalog
from ..language import word_encoder, word_states
from ..locations import ASSETS
from ..networks import checkpoint
from ..papers.table import method_for


def check_name(name: str) -> None:
    """Refuse a model's name that some system does not allow for a folder."""
    if not re.fullmatch(r'[^\x00-\x1f<>:"/\\|?*. ]([^\x00-\x1f<>:"/\\|?*]{0,58}[^\x00-\x1f<>:"/\\|?*. ])?', name):
        raise DuetError(f'"{name:.80}" cannot be a folder\'s name on every system. Give the model another name.')


def bundled_folder(name: str) -> Path:
    """Return where the bundled model of that name goes."""
    check_name(name)
    return ASSETS / "models" / name


def bundle(source: Path, target: Path) -> None:
    """Copy a model folder with its weights in 8 bits, and without capture or the encoder that the default lends."""
    manifest = catalog.read_manifest(source)
    lent = manifest.has_encoder and manifest.text_model == word_states.MODEL
    left_out = shutil.ignore_patterns(*(word_encoder.GRAPH, word_encoder.TOKENIZER) * lent)
    with tempfile.TemporaryDirectory() as scratch:
        made = shutil.copytree(source, Path(scratch) / "model", ignore=left_out)
        checkpoint.shrink(made / "weights.safetensors")
        method_for(manifest.shape).replace_capture(made, models.load("default"))
        shutil.copytree(made, target, dirs_exist_ok=True)
