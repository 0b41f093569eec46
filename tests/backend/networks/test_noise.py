"""The noise processes."""

import numpy as np

from duet_motion.networks.noise import Process


def test_the_cosine_process_is_the_published_schedule():
    process = Process("cosine", 1, 1)
    signal, spread = process.shares(process.walk(50))
    curve = np.cos((np.linspace(1, 0, 51) + 0.008) / 1.008 * np.pi / 2) ** 2
    np.testing.assert_allclose([signal**2, spread**2], [curve / curve[-1], 1 - curve / curve[-1]], atol=1e-9)
