"""Captioned motion. The public sets' files are rebuilt here from their published layouts."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion import DuetError
from duet_motion.data import corpora
from duet_motion.formats import folders
from duet_motion.motion import features as ft
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP
from tests.backend import real_folders
from tests.backend.real_folders import write


def assert_shows(entry, joints, fps, tolerance=1e-3):
    bodies, rate = entry.read()
    assert rate == fps
    np.testing.assert_allclose([body.joints(range(22)) for body in bodies], joints[:, :, :22], atol=tolerance)


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_interhuman_pickles(tmp_path, handshake, protocol):
    people = real_folders.pickled(handshake)
    for name, content in {"1": people, "1(1)": people, "2": dict.fromkeys(people), "3": people}.items():
        write(tmp_path / f"motions/{name}.pkl", pickle.dumps(content, protocol))
        write(tmp_path / f"annots/{name}.txt", "they meet\r\n\r\nthey greet\r\n")
    write(tmp_path / "split/train.txt", "1\n1(1)\n2\n")
    whole, empty = corpora.entries(tmp_path)
    assert whole.captions == ("they meet", "they greet") and not empty.read()[0]
    assert_shows(whole, handshake.joints, 59.94)


def test_a_pickle_that_would_run_code_is_refused(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    write(tmp_path / "motions/1.pkl", pickle.dumps({"person1": Trap()}))
    write(tmp_path / "annots/1.txt", "a trap")
    with pytest.raises(DuetError, match="only arrays are read"):
        corpora.entries(tmp_path)[0].read()
    assert not (tmp_path / "ran").exists()


def test_interhuman_processed(tmp_path, handshake):
    for index, body in enumerate(handshake.bodies()):
        write(tmp_path / f"motions_processed/person{index + 1}/7.npy", real_folders.processed(body))
    write(tmp_path / "annots/7.txt", "they meet")
    assert_shows(corpora.entries(tmp_path)[0], handshake.joints, 30)


def test_inter_x(tmp_path, handshake):
    write(tmp_path / "texts/G001.txt", "they meet")
    for index, body in enumerate(handshake.bodies()):
        real_folders.inter_x_person(body, tmp_path / f"motions/G001/P{index + 1}.npz")
    assert_shows(corpora.entries(tmp_path)[0], handshake.joints, 120)


def test_humanml3d_and_its_clips(tmp_path, handshake):
    write(tmp_path / "new_joints/000001.npy", handshake.joints[0, :, :22] @ Y_UP_TO_Z_UP)
    write(tmp_path / "texts/000001.txt", "a #1 greeting#a/DET#0.0#0.0\nreaches out#x#1.0#4.0\nhello#x#nan#nan")
    whole, part = corpora.entries(tmp_path)
    assert (whole.captions, part.captions) == (("a #1 greeting", "hello"), ("reaches out",))
    assert_shows(part, handshake.joints[:1, 20:80], 20)
    (clip,) = pytest.importorskip("duet_motion.data.captioned").clips([part], []).values()
    assert clip.features.shape[:2] == (1, 60) and np.isfinite(clip.features).all()


@pytest.mark.parametrize("layout", ["interhuman", "inter_x", "humanml3d", "with_jukebox"])
def test_a_real_folders_bad_takes_are_skipped_and_named(tmp_path, handshake, layout, capsys):
    captioned, skipped = pytest.importorskip("duet_motion.data.captioned"), []
    bad = getattr(real_folders, layout)(tmp_path, handshake)
    clips = captioned.clips(corpora.entries(tmp_path), skipped, music_size=4800).values()
    assert len(clips) == 3 + (layout == "humanml3d") and len(skipped) == len(bad)
    printed = capsys.readouterr().err
    assert all(name in printed and any(name in reason for reason in skipped) for name in bad)
    assert not any("never" in clip.annotations[0].phrases[0].wordings[0] for clip in clips)


def test_a_folder_of_bad_takes_alone_is_refused(tmp_path, handshake):
    real_folders.humanml3d(tmp_path, handshake)
    with pytest.raises(DuetError, match=r"None of the captioned takes.*holds one person"):
        pytest.importorskip("duet_motion.data.captioned").clips(corpora.entries(tmp_path), [], characters=2)


@pytest.mark.parametrize("repaired", [False, True])
@pytest.mark.parametrize(("lift", "kept"), [(0.5, 0.5), (0.06, 0)])
def test_a_carried_person_stays_up_and_a_taller_one_stands_on_the_floor(handshake, repaired, lift, kept):
    captioned, bodies = pytest.importorskip("duet_motion.data.captioned"), handshake.cut(0, 45).bodies()
    level = captioned.features_of(bodies, 30, repaired)[..., ft.HEIGHT].mean(1)
    for body, height in zip(bodies, (-2, lift - 2), strict=True):
        body.root[:, 2] += height
    heights = captioned.features_of(bodies, 30, repaired)[..., ft.HEIGHT].mean(1)
    np.testing.assert_allclose(heights - level, (0, kept), atol=0.03)


@pytest.mark.parametrize(
    "text",
    [
        "a,b,caption\nx.bvh,y.bvh,they hug",
        "My takes\r\n\r\nCaption;B;A\r\n they  hug ;y.bvh;x.bvh\r\n;;\r\n",
        'a\tb\tcaption\nx.bvh\ty.bvh\t"they\nhug"',
    ],
)
def test_a_caption_table_reads_as_people_save_it(tmp_path, text):
    write(tmp_path / "Captions.CSV", text.encode("utf-16"))
    assert folders.read_table(folders.table_in(tmp_path)) == [
        folders.Row((tmp_path / "x.bvh", tmp_path / "y.bvh"), "they hug")
    ]


@given(st.text('ab,;\t"\n\r\0é '))
def test_any_table_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    write(path, "a,b,caption\n" + text)
    with suppress(DuetError):
        assert all(row.files and row.caption for row in folders.read_table(path))
