from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blender_addon.directing.block_layout import Band, dragged

BLOCKS = [(1, 60), (61, 120), (150, 200)]


@pytest.mark.parametrize(
    ("index", "grip", "frames", "expected"),
    [
        (2, "whole", 10, [(1, 60), (61, 120), (160, 210)]),
        (2, "whole", -27, [(1, 60), (61, 120), (121, 171)]),
        (0, "end", 15, [(1, 75), (76, 120), (150, 200)]),
        (1, "start", -500, [(1, 1), (2, 120), (150, 200)]),
        (1, "end", 28, [(1, 60), (61, 149), (150, 200)]),
        (2, "start", 500, [(1, 60), (61, 120), (200, 200)]),
    ],
)
def test_dragging_moves_resizes_and_snaps(index, grip, frames, expected):
    assert dragged(BLOCKS, index, grip, frames, snap=3) == expected


@given(st.integers(0, 2), st.sampled_from(["start", "end", "whole"]), st.integers(-400, 400))
def test_no_drag_turns_a_block_inside_out(index, grip, frames):
    assert all(start <= end for start, end in dragged(BLOCKS, index, grip, frames, snap=3))


def test_a_click_finds_the_block_and_its_edge():
    band = Band(bottom=10, top=30, origin=100, frame_width=2, scale=1)
    blocks = [SimpleNamespace(start=start, end=end) for start, end in BLOCKS]
    found = [band.grip(blocks, x, y) for x, y in ((103, 20), (160, 20), (339, 20), (370, 20), (160, 40))]
    assert found == [(0, "start"), (0, "whole"), (1, "end"), None, None]
