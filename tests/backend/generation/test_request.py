import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion import DuetError, generate_request, load_take
from duet_motion.generation.request import Request
from duet_motion.language.prompts import split_prompt

FIXTURES = Path(__file__).parents[1] / "fixtures"
PLAIN = {"segments": [{"prompt": "they wave, olé", "seconds": 2}]}
KEY = {"character": 0, "frame": 5, "pose": [0] * 165, "trans": [0, 0, 1]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"segments": []}, "no segments"),
        ({"segments": [{"prompt": " ", "seconds": 2}]}, "prompt is empty"),
        ({"segments": [{"prompt": "hug", "seconds": 0}]}, "more than 0 seconds"),
        ({"segments": [{"prompt": "hug", "seconds": 1e-4}]}, "less than one frame"),
        ({"segments": [{"prompt": "hug", "seconds": 1801}]}, "limit of 1800"),
        ({"segments": [{"prompt": "x" * 1001, "seconds": 1}]}, "longer than 1000"),
        ({"segments": [{"prompt": "hug", "seconds": float("nan")}]}, r"segments\[0\].seconds must be a finite number"),
        ({"segments": [{"prompt": "hug", "seconds": 1, "characters": [1, 1]}]}, "two different numbers"),
        ({"sead": 1}, 'Did you mean "seed"'),
        ({"seed": -1}, "seed must lie"),
        ({"version": 2}, "Update Duet Motion"),
        ({"in_place": True}, 'without "loop"'),
        ({"keys": [KEY, KEY | {"frame": 60}]}, r"keys\[1\] is at frame 60"),
        ({"keys": [KEY | {"pose": [float("inf")] * 165}]}, r"keys\[0\].pose\[0\] must be a finite"),
        ({"keys": [KEY | {"parts": ["left hand"]}]}, 'Did you mean "left_hand"'),
        ({"react_to": {"character": 2, "take": "a.npz"}}, "react_to names character 2"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(change, message):
    with pytest.raises(DuetError, match=message):
        Request.from_dict(PLAIN | change)


values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*KEY, "prompt", "seconds", "take", "position"]), inner)
    ),
    max_leaves=8,
)


@given(st.sampled_from(list(Request.__dataclass_fields__)), values)
def test_any_json_is_refused_or_read_back_the_same(field, value):
    try:
        request = Request.from_dict(PLAIN | {field: value})
    except DuetError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert Request.from_dict(json.loads(request.to_json())) == request


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "request.json"
    path.write_bytes(json.dumps(PLAIN, indent=1, ensure_ascii=False).replace("\n", "\r\n").encode(encoding))
    assert Request.load(path) == Request.from_dict(PLAIN)


def test_version_1_files_still_open():
    take = load_take(FIXTURES / "take-v1.npz")
    result = generate_request(FIXTURES / "request-v1.json")
    assert (take.poses.shape, take.fps) == ((2, 6, 165), 30)
    assert result.poses.shape == (2, 90, 165)
    assert (result.poses[0, :6] == take.poses[0]).all()


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("They shake hands, then argue", ["They shake hands", "They argue"]),
        ("A pushes B and then B falls over. After that they hug.", ["A pushes B", "B falls over", "they hug"]),
        ("they strengthen their legs", ["they strengthen their legs"]),
    ],
)
def test_a_sequence_splits_into_prompts(text, parts):
    assert split_prompt(text) == parts
