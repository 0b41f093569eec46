"""Each fault ends in a message, leaves the scene as it was, and the next Generate works."""

import os
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np
import psutil
import pytest

import duet_motion
from blender_addon import engine
from blender_addon.engine import process
from blender_addon.jobs import session
from blender_addon.jobs.job import Job
from duet_motion import DuetError


def started(scene, seconds=300, variations=1):
    """A job as the button runs it, taken as far as its first motion on the timeline."""
    scene.duet.seconds = seconds
    job = session.job = Job(scene, start=1, variations=variations)
    scene.duet.prompt = "they argue"
    count = len(bpy.data.actions) + max(2 * variations - 1, 2)  # A short job ends with its last Action.
    while len(bpy.data.actions) < count:
        job.advance(0)
        assert not job.ended
        time.sleep(0.001)
    scene.duet.seconds = 2
    return job


@pytest.fixture(autouse=True)
def generate_works_afterwards(duet):
    yield
    assert bpy.ops.duet.generate() == {"FINISHED"}
    assert bpy.context.scene.duet.character_a.animation_data.action


@pytest.fixture
def stand_in(monkeypatch):
    """Run some code in the worker's process before it serves."""

    def install(code):
        engine.stop()
        script = f"import os, sys\n{code}\nfrom duet_motion.worker import main\nmain()"
        monkeypatch.setattr(process, "command_line", lambda: [sys.executable, "-c", script])

    yield install
    engine.stop()


def test_the_first_seconds_play_while_the_rest_generates_and_cancel_takes_them_back(scene, state, motion):
    before = state()
    job = started(scene)
    while job.progress < 0.1:
        job.advance(0.05)
    assert np.ptp(motion(scene.duet.character_a, (1, 50, 100)), axis=0).max() > 0.02
    bpy.ops.duet.cancel()
    assert state() == before


@pytest.mark.parametrize("variations", [1, 3])
def test_cancel_restores_the_last_take_and_its_answer_reaches_no_later_job(scene, duet, state, motion, variations):
    bpy.ops.duet.generate()
    before, played, worker = state(), motion(duet.character_a, (1, 60)), engine.worker()
    started(scene, 300 if variations == 1 else 5, variations)
    bpy.ops.duet.cancel()
    assert state() == before
    duet.prompt = "two people shake hands"
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(duet.character_a, (1, 60)), played, atol=1e-4)
    assert engine.worker() is worker


def test_a_killed_worker(scene, pair, state):
    before = state()
    job = started(scene)
    engine.worker().process.kill()
    with pytest.raises(DuetError, match="engine stopped"):
        job.finish()
    assert state() == before


def test_a_hung_worker(scene, state, monkeypatch):
    before = state()
    job = started(scene)
    hung = engine.worker().process
    psutil.Process(hung.pid).suspend()
    monkeypatch.setattr(process, "SILENCE_SECONDS", 0.3)
    with pytest.raises(DuetError, match="no answer"):
        job.finish()
    monkeypatch.undo()
    assert state() == before and hung.poll() is not None


def test_a_worker_that_ignores_cancel_is_replaced(scene, monkeypatch):
    started(scene)
    stuck = engine.worker()
    psutil.Process(stuck.process.pid).suspend()
    bpy.ops.duet.cancel()
    monkeypatch.setattr(process, "CANCEL_SECONDS", 0)
    assert engine.worker() is not stuck and stuck.process.poll() is not None


def test_rubbish_on_both_streams_is_passed_over(stand_in):
    stand_in(r"""
os.write(2, b"\xff noise" * 200_000)
os.write(1, b'\xff\xfe\n[1]\n7\n{"type": []}\n{"version": 1, "id": 2, "type": "piece"}\nno newline')
""")
    assert bpy.ops.duet.generate() == {"FINISHED"}


def test_a_worker_that_cannot_start_says_why(stand_in, state, monkeypatch):
    before = state()
    stand_in(r"os.write(2, b'caf\xe9: no such library\n'); sys.exit(3)")
    with pytest.raises(RuntimeError, match=r"code 3.*no such library"):
        bpy.ops.duet.generate()
    monkeypatch.setattr(process, "command_line", lambda: ["/no/such/python"])
    with pytest.raises(RuntimeError, match="Cannot start the engine"):
        bpy.ops.duet.generate()
    monkeypatch.undo()
    assert state() == before


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file size")
def test_a_disk_that_takes_no_more(stand_in, state):
    before = state()
    stand_in("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))")
    with pytest.raises(RuntimeError, match="Cannot write"):
        bpy.ops.duet.generate()
    assert state() == before


def test_a_deleted_rig(scene, pair, state):
    job = started(scene)
    bpy.data.objects.remove(pair[1])
    with pytest.raises(DuetError, match='"Duet B" was deleted'):
        job.finish()
    assert not bpy.data.actions and state()["animation"] == {"Duet A": (None, [])}


def test_a_mannequin_deleted_in_the_viewport_is_replaced(scene, duet, pair, notes):
    with bpy.context.temp_override(selected_objects=[pair[0], *pair[0].children]):
        bpy.ops.object.delete()
    bpy.ops.duet.generate()
    assert duet.character_a.name in scene.objects and duet.character_b == pair[1]


def test_a_renamed_rig_carries_on(scene, pair):
    job = started(scene, 25)
    pair[0].name = "Zoë"
    job.finish()
    assert tuple(pair[0].animation_data.action.frame_range) == (1, 750)


def test_another_scene(scene, state):
    other = bpy.data.scenes.new("Other")
    before = state()
    job = started(scene)
    with bpy.context.temp_override(scene=other), pytest.raises(DuetError, match="another scene"):
        job.finish()
    assert state() == before


def test_another_file(scene, notes):
    job = started(scene)
    bpy.ops.wm.read_homefile(use_empty=True)
    assert job.ended and "another file" in notes() and not bpy.data.objects


def test_undo(scene, pair, state, notes):
    bpy.ops.ed.undo_push()
    before = state()
    scene.duet.seed = 4
    bpy.ops.ed.undo_push()
    job = started(scene)
    bpy.ops.ed.undo()
    assert job.ended and "Undo" in notes() and state() == before


def test_pose_mode_works_and_edit_mode_is_refused(pair):
    bpy.context.view_layer.objects.active = pair[0]
    bpy.ops.object.mode_set(mode="EDIT")
    with pytest.raises(RuntimeError, match="Edit mode"):
        bpy.ops.duet.generate()
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.duet.generate()
    assert pair[0].mode == "POSE"


def test_one_rig_picked_twice(duet, pair):
    duet.character_b = pair[0]
    with pytest.raises(RuntimeError, match="both characters"):
        bpy.ops.duet.generate()
    duet.character_b = None


def test_a_linked_rig_is_refused_and_its_override_works(scene, duet, pair, state, tmp_path):
    library = str(tmp_path / "library.blend")
    bpy.data.libraries.write(library, {pair[0]})
    with bpy.data.libraries.load(library, link=True) as (_, linked):
        linked.objects = ["Duet A"]
    scene.collection.objects.link(linked.objects[0])
    duet.character_a = linked.objects[0]
    bpy.context.view_layer.update()
    before = state()
    with pytest.raises(RuntimeError, match="linked"):
        bpy.ops.duet.generate()
    assert state() == before
    duet.character_a = linked.objects[0].override_create(remap_local_usages=True)


def test_two_hundred_generations_grow_nothing(duet):
    duet.seconds = 0.2
    processes = psutil.Process(), psutil.Process(engine.worker().process.pid)
    for duet.seed in range(200):
        if duet.seed == 20:
            memory, files = [p.memory_info().rss for p in processes], len(list(Path(bpy.app.tempdir).rglob("*")))
        bpy.ops.duet.generate()
    assert all(p.memory_info().rss - before < 30e6 for p, before in zip(processes, memory, strict=True))
    assert (len(bpy.data.actions), len(list(Path(bpy.app.tempdir).rglob("*")))) == (2, files)


def test_no_worker_outlives_a_killed_blender():
    code = (
        "import bpy\nfrom blender_addon import engine\nprint('pid', engine.worker().process.pid, flush=True)\ninput()"
    )
    environment = {**os.environ, "PYTHONPATH": str(Path(duet_motion.__file__).parents[1])}
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=Path(__file__).parents[3], env=environment, text=True,
        stdin=subprocess.PIPE, stdout=subprocess.PIPE,
    ) as blender:  # fmt: skip
        worker = psutil.Process(int(next(line for line in blender.stdout if line.startswith("pid")).split()[1]))
        blender.kill()
    deadline = time.monotonic() + 60
    try:
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    except psutil.NoSuchProcess:
        assert not worker.is_running()
