"""Run a backend module in a Python other than Blender's: start.py PACKAGES MODULE [ARGUMENT ...].

The extension's packages come last on the path, so that this Python's own builds of them are preferred.
"""

import runpy
import sys

if __name__ == "__main__":
    sys.path.append(sys.argv.pop(1))
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
