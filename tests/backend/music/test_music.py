"""Sound files and their beats."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.music import audio, beats
from tests.backend.music.sounds import clicks


@given(st.floats(0.4, 0.75))
def test_beats_are_found_at_any_tempo(period):
    found = beats.of_sound(clicks(period))[1:-1]
    assert np.median(np.diff(found)) == pytest.approx(period, abs=0.015)
    assert np.abs((found - 0.2 + period / 2) % period - period / 2).max() < 0.04


@pytest.mark.parametrize(("name", "rate"), [("é 1.WAV", 8000), ("a.flac", 96000), ("a.ogg", 22050), ("a.mp3", 44100)])
def test_each_sound_format_keeps_time(tmp_path, name, rate):
    soundfile.write(tmp_path / name, np.stack([0.5 * clicks(0.5, rate)] * 2, 1), rate)
    np.testing.assert_allclose(beats.of_sound(audio.read(tmp_path / name))[1:-1] % 0.5, 0.2, atol=0.04)
