"""Ten seconds for two, warm and cleaned, beside another checkout. The two take turns.

git worktree add ../before 098eba0
python -m benchmarks.release_speed ../before
"""

import argparse
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from subprocess import PIPE

from .timing import side_by_side

_PROMPTS = ("they wave", "they walk together", "two boxers spar", "they shake hands", "they hug", "they dance salsa")
_SERVER = """
import sys, duet_motion
for line in sys.stdin:
    seed, _, prompt = line.strip().partition(" ")
    print(duet_motion.generate(prompt, seconds=10, seed=int(seed)).frames, flush=True)
"""


def _take(process: subprocess.Popen[str], prompt: str, seeds: "count[int]") -> None:
    assert process.stdin and process.stdout
    print(next(seeds), prompt, file=process.stdin, flush=True)
    if not process.stdout.readline():
        sys.exit("A checkout could not generate.")


def main() -> None:
    """Print each prompt's medians over five seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    start = partial(subprocess.Popen, [sys.executable, "-c", _SERVER], text=True, stdin=PIPE, stdout=PIPE)
    with ExitStack() as stack:
        roots = Path(__file__).parents[1], parser.parse_args().checkout
        processes = [stack.enter_context(start(cwd=root / "backend")) for root in roots]
        for process in processes:
            _take(process, _PROMPTS[0], count())
        for prompt in _PROMPTS:
            now, before = side_by_side([partial(_take, process, prompt, count()) for process in processes], 5, 1)
            print(f"{prompt}: {now:.2f} s, against {before:.2f} s", flush=True)


if __name__ == "__main__":
    main()
