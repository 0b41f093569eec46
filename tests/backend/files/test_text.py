"""Text in the encodings that people save, and JSON and TOML that do not parse."""

import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion import DuetError
from duet_motion.files import read_json, read_text, read_toml

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_western_text_reads_the_same(saved, encoding, line_end):
    text = "they hug at the café\nGröße, mâchoire, niño, ação\n"
    assert read_text(saved(text.replace("\n", line_end).encode(encoding))) == text


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_word_processors_punctuation_survives(saved, encoding):
    text = "takes the other\u2019s hand \u2013 \u201cgently\u201d, turns 90°…"
    assert read_text(saved(text.encode(encoding))) == text


@pytest.mark.parametrize("words", ["они обнимаются", "二人が握手する", "胸", "łokieć", "plié \U0001f642"])
def test_utf_8_is_exact_in_any_script(saved, words):
    text = f"a,caption\nx.bvh,{words}\n"
    assert read_text(saved(text)) == text


def test_a_workbook_under_a_text_files_name_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "captions.csv", "w", zipfile.ZIP_DEFLATED) as workbook:
        workbook.writestr("xl/worksheets/sheet1.xml", "".join(f"<c>{number}</c>" for number in range(300)))
    with pytest.raises(DuetError, match=r"captions\.csv is not plain text"):
        read_text(tmp_path / "captions.csv")


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_json, '{\n"seconds": 2,5\n}', "not valid JSON.*line 2 column 14"),
        (read_json, "{'seed': 1}", "double quotes"),
        (read_json, r'{"take": "C:\Users\a.npz"}', "escape: line 1"),
        (read_json, '{"seed": 1, "seed": 2}', '"seed" twice'),
        (read_json, " \r\n", "not valid JSON"),
        (read_toml, "version = 1\nrate = 0,002\n", "not valid TOML.*line 2, column 9"),
        (read_toml, "seed = " + "9" * 5000, "not valid TOML"),
        (read_toml, "a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_does_not_parse_is_refused_with_its_place(saved, read, text, cause):
    with pytest.raises(DuetError, match=cause):
        read(saved(text))


@given(st.binary(max_size=40), st.sampled_from([read_text, read_json, read_toml]))
def test_any_bytes_are_read_or_refused_by_name(tmp_path_factory, content, read):
    path = tmp_path_factory.getbasetemp() / "fuzzed.txt"
    path.write_bytes(content)
    try:
        assert "\r" not in str(read(path))
    except DuetError as error:
        assert "fuzzed.txt" in str(error)
