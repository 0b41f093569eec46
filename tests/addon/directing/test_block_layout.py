from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blender_addon.directing.block_layout import Band, clashes, dragged

BLOCKS = [(1, 60), (61, 120), (150, 200)]
CASTS = [{"A", "B"}] * 3


@pytest.mark.parametrize(
    ("index", "grip", "frames", "roll", "expected"),
    [
        (2, "whole", 10, False, [(1, 60), (61, 120), (160, 210)]),
        (2, "whole", -27, False, [(1, 60), (61, 120), (121, 171)]),
        (0, "whole", 20, False, BLOCKS),
        (0, "whole", 40, False, [(61, 120), (1, 60), (150, 200)]),
        (0, "end", 15, False, [(1, 75), (76, 135), (165, 215)]),
        (0, "end", 15, True, [(1, 75), (76, 120), (150, 200)]),
        (1, "start", -500, True, [(1, 1), (2, 120), (150, 200)]),
        (2, "start", 500, False, [(1, 60), (61, 120), (200, 200)]),
    ],
)
def test_dragging_moves_stretches_snaps_and_reorders(index, grip, frames, roll, expected):
    assert dragged(BLOCKS, CASTS, index, grip, frames, snap=3, roll=roll) == expected


@given(st.integers(0, 2), st.sampled_from(["start", "end", "whole"]), st.integers(-400, 400), st.booleans())
def test_no_drag_turns_a_block_inside_out_or_makes_two_clash(index, grip, frames, roll):
    ends = dragged(BLOCKS, CASTS, index, grip, frames, snap=3, roll=roll)
    assert all(start <= end for start, end in ends) and not any(clashes(ends, CASTS, other) for other in range(3))


def test_a_block_of_other_characters_stays_where_it_is():
    assert dragged(BLOCKS, [{"A"}, {"C"}, {"A", "B"}], 0, "end", 15, snap=3) == [(1, 75), (61, 120), (165, 215)]


def test_a_click_finds_a_blocks_edges():
    band, block = Band(bottom=10, top=30, origin=100, frame_width=2, scale=1), SimpleNamespace(start=1, end=60)
    found = [band.grip(block, x, y) for x, y in ((103, 20), (160, 20), (219, 20), (370, 20), (160, 40))]
    assert found == ["start", "whole", "end", None, None]
