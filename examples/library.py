"""Make assets/library.npz, for a DualFlow with no library of its own: two takes of each of the 77 actions.

python examples/library.py
"""

import numpy as np

import duet_motion
from duet_motion.generation.catalog import ACTIONS, known_prompts
from duet_motion.papers.dualflow import retrieval

if __name__ == "__main__":
    prompts = [entry["prompt"] for entry in known_prompts(ACTIONS)]
    takes = (
        (duet_motion.generate(p, seconds=seconds, fps=20, model=ACTIONS), p) for p in prompts for seconds in (5, 9)
    )
    np.savez_compressed(retrieval.BUNDLED, **retrieval.summarised(takes))  # type: ignore[arg-type]
