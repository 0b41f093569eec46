"""Build the extension's zips, run the demo, or run the tests. Each does its own set-up, with pip alone."""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHONS = ("3.11", "3.13")
"""Blender 4.2 to 5.0 runs on the first, and later ones on the second."""
PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_13_0_arm64",),
    "macos-x64": ("macosx_13_0_x86_64",),
}
BUNDLED = (
    "onnxruntime>=1.20,<2",
    "tokenizers>=0.20,<1",
    "safetensors",
    "soundfile",
    "cffi",
    "pycparser",
    "typing_extensions",
)
"""Bundled without their other dependencies: Blender has numpy, and the engine uses none of the rest."""
MAX_ZIP_BYTES = 150 * 10**6
TORCH = "torch==2.13.0"


def run(*command: str | Path) -> None:
    """Run a command in the checkout, and stop with its exit code if it fails."""
    code = subprocess.run(command, cwd=ROOT, check=False).returncode
    if code:
        sys.exit(code)


def pip(python: str | Path, *arguments: str | Path) -> None:
    """Run pip quietly."""
    run(python, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)


def environment(name: str, *requirements: str) -> Path:
    """The Python of a virtual environment that has the requirements. They are installed when they change."""
    version = "{}.{}".format(*sys.version_info)
    if version not in PYTHONS:
        sys.exit(f"Blender's Python module needs Python {' or '.join(PYTHONS)}, and this is {version}.")
    folder = ROOT / f".venv-{name}-{version}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed"
    wanted = hashlib.sha256(repr((ROOT, requirements)).encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"Setting up {folder.name}. This takes a few minutes, once.", flush=True)
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        pip(python, "install", *requirements)
        stamp.write_text(wanted)
    return python


def bundled_wheels(platform: str) -> list[Path]:
    """The engine's wheels for each Python, kept in build/ once they are downloaded."""
    folder = ROOT / "build" / "wheels" / hashlib.sha256(repr(BUNDLED).encode()).hexdigest()[:8] / platform
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            download = Path(scratch) / platform
            tags = [f"--platform={tag}" for tag in PLATFORMS[platform]]
            for python in PYTHONS:
                options = ["--no-deps", "--only-binary=:all:", f"--python-version={python}", *tags]
                pip(sys.executable, "download", *options, "--dest", download, *BUNDLED)
            download.rename(folder)
    return sorted(folder.glob("*.whl"))


def write_zip(platform: str, backend: Path, folder: Path) -> Path:
    """The add-on, the backend's wheel with its weights, and the engine's wheels."""
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8").partition("\n")[2]
    wheels = [backend, *bundled_wheels(platform)]
    added = {"platforms": [platform], "wheels": [f"./wheels/{wheel.name}" for wheel in wheels]}
    path = folder / f"duet_motion-{tomllib.loads(manifest)['version']}-{platform}.zip"
    scratch = path.with_suffix(".part")
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in added.items())
        archive.writestr("blender_manifest.toml", lines + manifest)
        archive.write(ROOT / "LICENSE", "LICENSE")
        for file in sorted((ROOT / "blender_addon").rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                archive.write(file, file.relative_to(ROOT / "blender_addon"))
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    if scratch.stat().st_size > MAX_ZIP_BYTES:
        scratch.unlink()
        sys.exit(f"{path.name} would be larger than the limit of {MAX_ZIP_BYTES // 10**6} MB.")
    return scratch.replace(path)


def build(platforms: list[str], folder: Path) -> None:
    """Write a zip for each platform."""
    with tempfile.TemporaryDirectory() as scratch:
        pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", scratch, ROOT)
        for platform in platforms:
            path = write_zip(platform, next(Path(scratch).glob("*.whl")), folder)
            print(f"{path} ({path.stat().st_size / 1e6:.0f} MB)")


def main() -> None:
    """Do what the command line says."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "command", nargs="?", default="zip", choices=("zip", "demo", "test"),
        help="further arguments go to the demo (a prompt, --seconds, --seed, --output) or to pytest",
    )  # fmt: skip
    parser.add_argument(
        "--platform", choices=[*PLATFORMS, "linux", "windows", "macos"], help="build only the zips of this platform"
    )
    parser.add_argument("--dist", type=Path, default=ROOT / "dist", help="where the zips go (default: dist)")
    parser.add_argument("--bpy", metavar="VERSION", help="test only the add-on, on this Blender: 4.2, 4.5, latest...")
    options, further = parser.parse_known_args()
    if options.command == "demo":
        run(environment("demo", "--editable", ".[blender]"), "-m", "examples.demo", *further)
    elif options.command == "test" and options.bpy:
        bpy = "bpy" if options.bpy == "latest" else f"bpy=={options.bpy}.*"
        python = environment(f"bpy-{options.bpy}", "--editable", ".[dev]", bpy)
        run(python, "-m", "pytest", "tests/addon", "tests/test_build.py", *further)
    elif options.command == "test":
        run(environment("test", "--editable", ".[train,blender,dev]", TORCH), "-m", "pytest", *further)
    elif further:
        parser.error(f"unrecognized arguments: {' '.join(further)}")
    else:
        build([name for name in PLATFORMS if name.startswith(options.platform or "")], options.dist.resolve())


if __name__ == "__main__":
    main()
