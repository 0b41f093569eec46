"""What users are told when a compiled library fails. The failures of other systems are staged with their words."""

import json
import os
import subprocess
import sys
from unittest.mock import MagicMock

import pytest

from duet_motion import DuetError, libraries
from duet_motion.locations import ASSETS


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("[WinError 1114] 动态链接库(DLL)初始化例程失败", "vc_redist"),
        ("code 3221225477", "vc_redist"),
        ("this system does not have Windows Long Path support enabled", "LongPathsEnabled"),
        ("version `GLIBC_2.28' not found", "glibc 2.28"),
        ("No module named 'onnxruntime.capi.onnxruntime_pybind11_state'", "another Python"),
        ("NewConnectionError ... No matching distribution found for torch>=2.6", "could not be reached"),
        ("No matching distribution found for torch>=2.6", "Check Package Index"),
    ],
)
def test_known_failures_have_a_remedy(words, advice):
    assert advice in libraries.remedy(words) and not libraries.remedy("something else")


def test_a_tokenizers_that_cannot_be_used_is_named_and_never_advised(monkeypatch):
    assert '"tokenizers>=0.20,<1"' in libraries.remedy("No module named 'tokenizers'")
    monkeypatch.setitem(sys.modules, "tokenizers", MagicMock(__version__="1.0.1"))
    with pytest.raises(DuetError, match=r'tokenizers 1\.0\.1.*pip install "tokenizers>=0.20,<1"'), libraries.loading():
        pass


def test_an_old_visual_cpp_runtime_is_named_by_generate_and_by_the_doctor(tmp_path):
    words = "DLL load failed while importing x: A dynamic link library (DLL) initialization routine failed."
    (tmp_path / "onnxruntime.py").write_text(f"raise ImportError({words!r})")
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ASSETS.parent / "backend")])}
    generate, doctor = (
        subprocess.run(
            [sys.executable, "-m", "duet_motion", *line], env=variables, cwd=tmp_path, capture_output=True, text=True
        )
        for line in (["generate", "they bow"], ["doctor", "--json"])
    )
    assert generate.returncode == 2 and libraries.VISUAL_CPP in generate.stderr and "Traceback" not in generate.stderr
    assert libraries.VISUAL_CPP in json.loads(doctor.stdout)["Engine"]


@pytest.mark.parametrize(
    ("cuda", "card", "fault", "summary"),
    [
        (None, False, None, "is a CPU build"),
        ("12.8", False, None, "CUDA 12.8, and it finds no card"),
        ("12.8", True, RuntimeError("no kernel image\nmore"), "cannot compute on the card (no kernel image)"),
        ("12.8", True, None, "computes on The Card"),
    ],
)
def test_the_summary_tells_the_build_and_what_it_computes_on(monkeypatch, cuda, card, fault, summary):
    torch = MagicMock(__version__="2.11")
    torch.version.cuda, torch.version.hip, torch.ones.side_effect = cuda, None, fault
    torch.cuda.is_available.return_value, torch.cuda.get_device_name.return_value = card, "The Card"
    torch.backends.mps.is_available.return_value = False
    monkeypatch.setitem(sys.modules, "torch", torch)
    assert libraries.torch_summary().startswith("PyTorch 2.11 ") and summary in libraries.torch_summary()
