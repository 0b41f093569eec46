"""Folders of takes, as they come from other systems."""

import numpy as np
import pytest

from duet_motion import DuetError, generate_request, load_take
from duet_motion.data.corpora.entry import Entry, training_entries
from duet_motion.formats import folders


@pytest.fixture
def folder(take, tmp_path):
    take.save(tmp_path / "salsa.bvh")
    (tmp_path / "salsa.bvh").rename(tmp_path / "Slow_Salsa.BVH")
    (tmp_path / "salsa_2.bvh").rename(tmp_path / "slow_salsa_2.bvh")
    (tmp_path / "._Slow_Salsa.BVH").write_bytes(b"\0\5\26\7")
    return tmp_path


def test_a_pair_is_found_in_any_letter_case_with_or_without_a_table(folder):
    warnings = []
    ((by_name, name),) = folders.captioned_takes(folder, warnings)
    (folder / "CAPTIONS.csv").write_bytes("A;B;Caption\r\nslow_salsa.bvh;.\\SLOW_SALSA_2.BVH;café\r\n".encode("cp1252"))
    ((by_table, caption),) = folders.captioned_takes(folder, warnings)
    assert (name, caption, warnings) == ("Slow Salsa", "café", [])
    assert len(by_name.poses) == 2 and np.array_equal(by_name.poses, by_table.poses)


@pytest.mark.parametrize("column", ["partner", "b_file", "2"])
def test_a_misnamed_partner_column_is_named(folder, column):
    table = folder / "captions.csv"
    table.write_text(f"a,{column},caption\nSlow_Salsa.BVH,slow_salsa_2.bvh,they dance\n")
    with pytest.raises(DuetError, match=f'column "{column}".*name the column "b"'):
        folders.read_table(table)
    table.write_text(f"a,b,{column},caption\nSlow_Salsa.BVH,,slow_salsa_2.bvh,he dances\n")
    assert len(folders.read_table(table)[0].files) == 1


def test_what_a_library_leaves_out_is_named(folder, take):
    take.only(0).save(folder / "alone.bvh")
    take.cut(0, 10).save(folder / "short.bvh")
    (folder / "captions.csv.txt").touch()
    request = {"segments": [{"prompt": "they dance", "seconds": 0.5}], "model": "dualflow", "library": str(folder)}
    said = " ".join(generate_request(request).warnings)
    assert all(name in said for name in ("alone.bvh", '"short"', "captions.csv.txt")) and "Salsa" not in said


def test_an_inter_x_pair_is_whole_in_any_letter_case(tmp_path):
    for name in ("p1.npz", "P2.NPZ"):
        with (tmp_path / name).open("wb") as file:
            np.savez(file, Trans=np.zeros((3, 3)), POSES=np.zeros((3, 66)), fps=[120])
    for path in (tmp_path, tmp_path / "p1.npz"):
        assert load_take(path).poses.shape == (2, 3, 165)


def test_caption_files_and_their_split_are_found_in_any_form(tmp_path):
    (tmp_path / "texts").mkdir()
    for name in ("000001.TXT", "000002.txt", "._000001.txt", "000003.txt"):
        (tmp_path / "texts" / name).write_bytes("\r\nat the café\r\n\r\n".encode("cp1252"))
    (tmp_path / "Train.TXT").write_bytes('Takes\r\n1\r\n"000002.txt"\r\n'.encode("utf-16"))
    entries = training_entries(tmp_path, "texts", lambda name, captions: [Entry(name, captions, None)])
    assert {entry.file: entry.captions for entry in entries} == dict.fromkeys(("000001", "000002"), ("at the café",))
