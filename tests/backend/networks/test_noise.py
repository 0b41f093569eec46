"""The noise processes."""

import numpy as np

from duet_motion.networks.noise import Process


def test_the_cosine_process_is_the_published_schedule():
    process = Process("cosine", 1, 1)
    signal, spread = process.shares(process.walk(50))
    curve = np.cos((np.linspace(1, 0, 51) + 0.008) / 1.008 * np.pi / 2) ** 2
    np.testing.assert_allclose([signal**2, spread**2], [curve / curve[-1], 1 - curve / curve[-1]], atol=1e-9)


def test_ten_training_levels_are_those_that_ten_steps_pass():
    process = Process("cosine", 1, 1, levels=10)
    np.testing.assert_allclose(np.unique(process.draw(500, np.random.default_rng(0))), process.walk(10)[-2::-1])


def test_ancestral_steps_add_the_posterior_variance_of_ddpm():
    process = Process("cosine", 1, 1, ancestral=True)
    signal, spread = process.shares(process.walk(10))
    beta = 1 - (signal[:-1] / signal[1:]) ** 2
    np.testing.assert_allclose((process.renewals(10) * spread[1:]) ** 2, beta * (spread[1:] / spread[:-1]) ** 2)


def test_a_faithful_flow_trains_at_uniform_times():
    levels = Process("flow", 1, 1, levels=200).draw(20000, np.random.default_rng(0), uniform=True)
    np.testing.assert_allclose(np.histogram(levels, 10, (0, 1.0001))[0], 2000, rtol=0.1)
