"""Build the extension's zips, run the demo, or run the tests. Each does its own set-up, with pip alone."""

import argparse
import base64
import hashlib
import json
import os
import re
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
COMPILED = ("onnxruntime>=1.20,<2", "tokenizers>=0.20,<1", "safetensors", "soundfile", "cffi")
"""Bundled without their other dependencies: Blender has numpy, and the engine uses none of the rest."""
PURE = (
    "pycparser", "typing_extensions", "charset-normalizer>=3.4,<4", "cattrs>=26.2", "attrs", "platformdirs>=4",
    "trimesh>=4.6",
)  # fmt: skip
"""Bundled as plain Python even where a compiled wheel exists. Blender's own process imports some of them, and Windows
cannot replace a loaded DLL in an update. A user's own Python, of any version, borrows them too."""
NOTICES = {
    "LICENSE": "LICENSE",
    "NOTICES.md": "NOTICES.md",
    "LICENSE-Apache-2.0": "assets/models/default/LICENSE-MiniLM",
    "MODEL_CARD.md": "assets/models/README.md",
}
"""Files at the top of the zip, and where they are in the checkout."""
MAX_ZIP_BYTES = 180 * 10**6
TORCH = "torch==2.13.0"
WHEEL_CACHE_VERSION = 2
"""Raise it when `bundled_wheels` changes what it keeps."""


def run(*command: str | Path) -> None:
    """Run a command in the checkout, and stop with its exit code if it fails."""
    code = subprocess.run(command, cwd=ROOT, check=False).returncode
    if code:
        sys.exit(code)


def pip(python: str | Path, *arguments: str | Path) -> None:
    """Run pip quietly."""
    run(python, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)


def environment(name: str, *requirements: str) -> Path:
    """Return the Python of a virtual environment that has the requirements, installed when they change."""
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


def relabel(wheel: Path, label: str) -> Path:
    """Rewrite a wheel with a local version, as in 1.2.3+label, and return its new path.

    Blender keeps an installed wheel whose version is the same, even if a new zip brings other content under it.
    """
    name, version, tags = wheel.name.split("-", 2)
    old, new = (f"{name}-{number}.dist-info/" for number in (version, f"{version}+{label}"))
    path, record = wheel.with_name(f"{name}-{version}+{label}-{tags}"), []
    with zipfile.ZipFile(wheel) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for member in source.infolist():
            if member.is_dir() or member.filename == f"{old}RECORD":
                continue
            content = source.read(member)
            if member.filename == f"{old}METADATA":
                content = re.sub(rb"(?m)^Version: \S+", rb"\g<0>+" + label.encode(), content, count=1)
            member.filename = member.filename.replace(old, new)
            target.writestr(member, content)
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
            record.append(f"{member.filename},sha256={digest},{len(content)}\n")
        target.writestr(zipfile.ZipInfo(f"{new}RECORD"), "".join(record) + f"{new}RECORD,,\n")
    wheel.unlink()
    return path


def suit_early_blenders(wheel: Path) -> None:
    """Name a wheel so that the early releases of Blender choose rightly, as the later ones do.

    4.2.0 ignores Python tags and takes the highest version, so the wheel for its Python gets a local version.
    4.3.0 wants its own Python among the tags even of a stable-ABI wheel, so such a wheel lists each Python.
    """
    name, version, python, abi, platform = wheel.name.split("-")
    tags = [f"cp{number.replace('.', '')}" for number in PYTHONS]
    if abi == "abi3":
        wheel.rename(wheel.with_name("-".join([name, version, ".".join(tags), abi, platform])))
    elif python == tags[0]:
        relabel(wheel, python)


def bundled_wheels(platform: str) -> list[Path]:
    """Return the engine's wheels for each Python, which are kept in build/ once they are downloaded."""
    key = hashlib.sha256(repr((COMPILED, PURE, PYTHONS, WHEEL_CACHE_VERSION)).encode()).hexdigest()[:8]
    folder = ROOT / "build" / "wheels" / key / platform
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            download, wanted = Path(scratch) / platform, list(COMPILED)
            tags = [f"--platform={tag}" for tag in PLATFORMS[platform]]
            fetch = ["download", "--no-deps", "--only-binary=:all:", "--dest", str(download)]
            for python in PYTHONS:
                pip(sys.executable, *fetch, f"--python-version={python}", *tags, *wanted)
                # Every Python gets the versions that the oldest got.
                wanted = ["==".join(wheel.name.split("-")[:2]) for wheel in download.glob("*.whl")]
            pip(sys.executable, *fetch, f"--python-version={PYTHONS[0]}", "--platform=any", *PURE)
            for wheel in sorted(download.glob("*.whl")):
                suit_early_blenders(wheel)
            download.rename(folder)
    return sorted(folder.glob("*.whl"))


def write_zip(platform: str, backend: Path, folder: Path) -> Path:
    """Zip the add-on, the backend's wheel with its weights, and the engine's wheels."""
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8").partition("\n")[2]
    wheels = [backend, *bundled_wheels(platform)]
    added = {"platforms": [platform], "wheels": [f"./wheels/{wheel.name}" for wheel in wheels]}
    path = folder / f"duet_motion-{tomllib.loads(manifest)['version']}-{platform}.zip"
    scratch = path.with_suffix(".part")
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in added.items())
        archive.writestr("blender_manifest.toml", lines + manifest)
        for name, source in NOTICES.items():
            archive.write(ROOT / source, name)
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
        backend = next(Path(scratch).glob("*.whl"))
        backend = relabel(backend, f"b{hashlib.sha256(backend.read_bytes()).hexdigest()[:8]}")
        for platform in platforms:
            path = write_zip(platform, backend, folder)
            print(f"{path} ({path.stat().st_size / 1e6:.0f} MB)")


def bpy_requirements(version: str) -> list[str]:
    """List what to install for a Blender: "latest", a series such as "4.5", or one release such as "4.3.0"."""
    if version == "latest":
        return ["bpy"]
    # Blender 4 is compiled against NumPy 1, and its early wheels do not say so.
    return [f"bpy=={version}.*", *(["numpy<2"] if version.startswith("4.") else [])]


def main() -> None:
    """Do what the command line says."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "command", nargs="?", default="zip", choices=("zip", "demo", "test"),
        help="further arguments go to the demo (a prompt, --seconds, --seed, --film, --output) or to pytest",
    )  # fmt: skip
    parser.add_argument(
        "--platform", choices=[*PLATFORMS, "linux", "windows", "macos"], help="build only the zips of this platform"
    )
    parser.add_argument("--dist", type=Path, default=ROOT / "dist", help="where the zips go (default: dist)")
    parser.add_argument("--bpy", metavar="VERSION", help="test only the add-on, on this Blender: 4.2.0, 4.5, latest")
    options, further = parser.parse_known_args()
    if options.command == "demo":
        run(environment("demo", "--editable", ".[blender]"), "-m", "examples.demo", *further)
    elif options.command == "test" and options.bpy:
        python = environment(f"bpy-{options.bpy}", "--editable", ".[dev]", *bpy_requirements(options.bpy))
        run(python, "-m", "pytest", "tests/addon", "tests/test_build.py", *further)
    elif options.command == "test":
        run(environment("test", "--editable", ".[train,blender,dev]", TORCH), "-m", "pytest", *further)
    elif further:
        parser.error(f"unrecognized arguments: {' '.join(further)}")
    else:
        build([name for name in PLATFORMS if name.startswith(options.platform or "")], options.dist.resolve())


if __name__ == "__main__":
    main()
