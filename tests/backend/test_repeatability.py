"""Equal seeds give equal takes, to the last bit, wherever the arrays happen to lie in memory."""

import sys

import numpy as np
import pytest

from duet_motion import generate

BLOCK_GAP = 16
"""The bytes that malloc leaves between two blocks."""


def overshoot(array):
    """Return how far past its block a view seems to reach, if its last stride is counted in full."""
    if not isinstance(getattr(array, "base", None), np.ndarray) or array.size < 2:
        return 0
    strides = [(stride, size) for stride, size in zip(array.strides, array.shape, strict=True) if size > 1]
    end = array.ctypes.data + sum(max(stride, 0) * (size - 1) for stride, size in strides) + strides[-1][0]
    return end - array.base.ctypes.data - array.base.nbytes


@pytest.mark.parametrize("prompt", ["two people shake hands", "he walks up and pushes her"])
def test_no_angle_depends_on_where_its_result_is_allocated(prompt, monkeypatch):
    """numpy 1.26 takes such a view to overlap a result just behind it, and leaves AVX-512 for libm.

    The two round differently. To mend a line that this names, give `arctan2` copies of its columns.
    """
    arctan2, calls = np.arctan2, {}

    def watched(y, x):
        caller = sys._getframe(1)
        line = f"{caller.f_code.co_filename}:{caller.f_lineno}"
        calls[line] = max(calls.get(line, 0), overshoot(y), overshoot(x))
        return arctan2(y, x)

    monkeypatch.setattr(np, "arctan2", watched)
    generate(prompt, seconds=3)
    assert overshoot(np.zeros((9, 3))[:, 2]) == BLOCK_GAP
    assert calls and not [line for line, reach in calls.items() if reach >= BLOCK_GAP]
