"""DualFlow's inputs: music, prompt decomposition and the library."""

import numpy as np
import pytest
import soundfile

from duet_motion import DuetError, generate, generate_request, models
from duet_motion.music import audio
from duet_motion.papers.dualflow import decomposition, retrieval
from tests.backend.music.sounds import clicks


def dance(**fields):
    return generate_request({"segments": [{"prompt": "they dance salsa", "seconds": 3}], "model": "dualflow", **fields})


def test_the_music_and_where_it_starts_change_the_dance(tmp_path):
    soundfile.write(tmp_path / "a.wav", clicks(0.5), audio.RATE)
    silent, early, late = (dance(), *(dance(music={"path": str(tmp_path / "a.wav"), "start": s}) for s in (0, 6.25)))
    assert min(np.abs(early.joints - other.joints).mean() for other in (silent, late)) > 0.003
    assert not early.warnings and "The music plays" in late.warnings[0]


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("a.wav", lambda path: None, "Cannot read"),
        ("a.wav", lambda path: path.write_text("no sound"), "not a WAV"),
        ("a.wav", lambda path: soundfile.write(path, np.zeros(20000), 8000), "silent"),
        ("a.npy", lambda path: np.save(path, np.ones((90, 4800))), "Jukebox features need a model"),
        ("a.npy", lambda path: np.save(path, np.array([{}])), "not a .npy array"),
    ],
)
def test_bad_music_is_named(tmp_path, name, write, cause):
    write(tmp_path / name)
    with pytest.raises(DuetError, match=cause):
        dance(music={"path": str(tmp_path / name)})


def test_a_prompt_is_decomposed_offline():
    assert decomposition.decompose("they march side by side, slowly") == (
        {"spatial": "they march side by side", "body": "they march", "rhythm": "they march, slowly"},
        "",
    )


def test_a_folder_of_takes_is_a_library(tmp_path, handshake):
    with pytest.raises(DuetError, match="holds no two-person take"):
        dance(library=str(tmp_path))
    handshake.save(tmp_path / "a.npz")
    generate("they do squats", seconds=3).save(tmp_path / "doing squats.bvh")
    model = models.load("dualflow")
    library = retrieval.load(model, str(tmp_path), [])
    for number, prompt in enumerate(("a handshake", "both squat")):
        assert library.best("body", retrieval.text_cue(model, prompt), 80, 1)[0, 0] == number
    assert np.abs(dance(library=str(tmp_path)).joints - dance().joints).max() > 0
