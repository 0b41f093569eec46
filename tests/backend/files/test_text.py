"""Text in the encodings that people save, and JSON and TOML with the slips that they make."""

import locale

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


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252", "mac_roman", "cp850"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_western_text_reads_the_same(saved, encoding, line_end):
    text = "they hug at the café\nGröße, mâchoire, niño, ação\n"
    assert read_text(saved(text.replace("\n", line_end).encode(encoding))) == text


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman"])
def test_a_word_processors_punctuation_survives(saved, encoding):
    text = "takes the other\u2019s hand \u2013 \u201cgently\u201d, turns 90°…"
    assert read_text(saved(text.encode(encoding))) == text


def test_lines_added_in_another_encoding_leave_the_rest_alone(saved):
    assert read_text(saved("握手 é\n".encode("utf-8-sig") + "café".encode("cp1252"))) == "握手 é\ncafé"


@pytest.mark.parametrize(
    ("words", "page"),
    [
        ("они обнимаются", "cp1251"),
        ("二人が握手する", "cp932"),
        ("两个人握手", "gbk"),
        ("胸", "gbk"),
        ("ボーン", "cp932"),
    ],
)
def test_another_code_page_is_read_on_its_own_windows_and_named_elsewhere(saved, monkeypatch, words, page):
    path = saved(f"first\r\n{words}".encode(page))
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1252")
    with pytest.raises(DuetError, match="line 2: the text is not UTF-8"):
        read_text(path)
    monkeypatch.setattr(locale, "getencoding", lambda: page.replace("gbk", "cp936"))
    assert read_text(path) == f"first\n{words}"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\0", "workbook"),
        (rb"{\rtf1\ansi", "rich text"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("cut off".encode("utf-16")[:-1], "cut off"),
    ],
)
def test_what_is_not_plain_text_is_named(saved, content, cause):
    with pytest.raises(DuetError, match=cause):
        read_text(saved(content))


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_json, '{\n"seconds": 2,5\n}', "line 2.*decimals with a point"),
        (read_json, '{"seconds": 2,\n}', "no comma before"),
        (read_json, '{"url": "a//b", // why\n"seed": 1}', "no comments"),
        (read_json, "{'seed': 1}", "double quotes"),
        (read_json, "{\u201cseed\u201d: 1}", "straight quotes"),
        (read_json, '{\u00a0"seed": 1}', "no-break"),
        (read_json, '{"prompt": "they hug,\n"seed": 1}', "quote is not closed"),
        (read_json, r'{"take": "C:\Users\a.npz"}', "each backslash"),
        (read_json, '{"loop": True}', "small letters"),
        (read_json, '{"seed": 1, "seed": 2}', '"seed" twice'),
        (read_json, "```json\n{}\n```", "backticks"),
        (read_json, " \r\n", "is empty"),
        (read_toml, "version = 1\nrate = 0,002\n", "line 2.*decimals with a point"),
        (read_toml, 'name = "mine\n', "quote is not closed"),
        (read_toml, r'model = "C:\Users\m"', "each backslash"),
        (read_toml, "seed = " + "9" * 5000, "not valid TOML"),
        (read_toml, "a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_slip_is_named(saved, read, text, cause):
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
