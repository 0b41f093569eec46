"""How long the add-on keeps a user waiting: `python -m benchmarks.blender_addon_speed [--minutes 30]`, on Linux.

Each run is a fresh process with bpy as a module, so drawing the window is not counted. One run
goes before them and is not counted either, so that Python has compiled the code.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import time

import bpy
import psutil


def click(seconds: float) -> dict[str, float]:
    """Run a job as the button does. Seconds to the first motion, to the end, and of the longest tick."""
    began = time.perf_counter()
    from blender_addon.jobs.job import Job

    scene = bpy.context.scene
    scene.duet.seconds = seconds
    scene.duet.seed += 1

    def playing() -> int:
        rig = scene.duet.character_b
        return rig.animation_data.action.session_uid if rig and rig.animation_data and rig.animation_data.action else 0

    job, before = Job(scene, start=1), playing()
    first, ticks, work = 0.0, [time.perf_counter() - began], [0.0]
    while not job.ended:
        time.sleep(0.01)
        tick, processor = time.perf_counter(), time.process_time()
        job.advance(0.02)
        bpy.context.view_layer.update()
        ticks.append(time.perf_counter() - tick)
        work.append(time.process_time() - processor)
        if not first and playing() != before:
            first = time.perf_counter() - began
    return {
        "to motion, s": first,
        "to the end, s": time.perf_counter() - began,
        "longest tick, ms": 1e3 * max(ticks),
        "longest tick, processor ms": 1e3 * max(work),
        "Blender's processor time, s": sum(work),
    }


def measure(minutes: float) -> dict[str, float]:
    """One run, in this process."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.scene.render.fps = 30
    began = time.perf_counter()
    import blender_addon

    blender_addon.register()
    found = {"enabling, ms": 1e3 * (time.perf_counter() - began)}
    clicks = {f"{minutes:g} min": 60 * minutes} if minutes else {"first click, 6 s": 6, "warm, 10 s": 10}
    for name, seconds in clicks.items():
        found |= {f"{name}: {what}": value for what, value in click(seconds).items()}
    found["Blender's memory, MB"] = psutil.Process().memory_info().rss / 1e6
    found["Blender's peak memory, MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    found["the worker's memory, MB"] = psutil.Process().children()[0].memory_info().rss / 1e6
    blender_addon.unregister()
    return found


def main() -> None:
    """Print the median and the range of each figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="0 measures once, in this process, and prints JSON")
    parser.add_argument("--minutes", type=float, default=0, help="measure one long take instead")
    options = parser.parse_args()
    if not options.runs:
        print(json.dumps(measure(options.minutes)), flush=True)
        return
    command = [sys.executable, "-m", __spec__.name, "--runs=0", f"--minutes={options.minutes}"]
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.check_output(command[:-1], env=environment)
    outputs = [subprocess.check_output(command, env=environment, text=True) for _ in range(options.runs)]
    runs = [json.loads(next(line for line in output.splitlines() if line.startswith("{"))) for output in outputs]
    for name in runs[0]:
        values = [run[name] for run in runs]
        print(f"{name:42} {statistics.median(values):8.2f}   ({min(values):.2f} to {max(values):.2f})")


if __name__ == "__main__":
    main()
