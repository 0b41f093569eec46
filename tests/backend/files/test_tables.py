"""CSV tables as spreadsheets and people save them."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion import DuetError
from duet_motion.files import read_rows


def rows_of(path, text):
    path.write_bytes(text.encode("cp1252"))
    return [(row["a"], row["b"], row["caption"]) for row in read_rows(path, ("a", "caption"), ("b", "music"))]


@pytest.mark.parametrize(
    "text",
    [
        'a,b,caption\nx.bvh,y.bvh,"they hug, at the café"\nz.npz,,they bow',
        "sep=;\r\na;b;caption;;\r\nx.bvh;y.bvh;they hug, at the café;;\r\n;;;;\r\nz.npz;;they bow;;\r\n",
        '"My takes\n\nCaption|A|B|Notes\nthey hug, at the café|x.bvh|y.bvh|ok\n# more\nthey bow|z.npz',
        ',a,b,caption\n0, x.bvh, y.bvh, "they hug, at the café" \n,a,b,caption\n1,z.npz,,they bow\n',
    ],
)
def test_a_table_reads_the_same(tmp_path, text):
    assert rows_of(tmp_path / "t.csv", text) == [("x.bvh", "y.bvh", "they hug, at the café"), ("z.npz", "", "they bow")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('a,b,caption\nx.bvh,y.bvh,"they hug\nx.bvh,y.bvh,they embrace\n', "line 2: a quote"),
        ('a,b,caption\nx.bvh,y.bvh,"they hug\nx.bvh,y.bvh,"they embrace"\n', "line 2: a quote"),
        ('a,b,caption\n\nx.bvh,y.bvh,they bow\nx.bvh,y.bvh,"they hug', "line 4: a quote"),
        ('a,b,caption\nx.bvh,y.bvh,"they hug\n' + "x.bvh,y.bvh,they embrace\n" * 9000, "line 2: .* quote"),
        ("a,b,caption,,\nx.bvh,y.bvh,they hug, then bow,\n", "line 2: there are more cells"),
        ("a,b,caption\nx.bvh,y.bvh\n", 'line 2: "caption" is empty'),
        ("a,b,caption,musik\n", 'Did you mean "music"'),
        ("a,b,B,caption\n", '"b" twice'),
        ("x.bvh,y.bvh,they hug\n", "needs a header row"),
    ],
    ids=lambda value: value[-20:],
)
def test_nothing_is_lost_in_silence(tmp_path, text, cause):
    with pytest.raises(DuetError, match=cause):
        rows_of(tmp_path / "t.csv", text)


@given(
    st.lists(st.lists(st.sampled_from(["hug", "café,", '"hi"', "5'10\"", "so;", "\n"]), max_size=6), max_size=4),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_a_spreadsheet_writes_reads_back(tmp_path_factory, wordings, delimiter, quoting):
    path, captions = tmp_path_factory.getbasetemp() / "t.csv", [" ".join(["they", *w, "bow"]) for w in wordings]
    with path.open("w", encoding="cp1252", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([("a", "caption"), *(("x.bvh", caption) for caption in captions)])
    assert [row["caption"] for row in read_rows(path, ("a", "caption"))] == [c.replace(" \n", "\n") for c in captions]
