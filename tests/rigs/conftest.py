import pytest

from benchmarks.retargeting import characters
from tests.rigs import builds


@pytest.fixture(scope="session")
def handshake():
    return characters.handshake()


@pytest.fixture(scope="session")
def rigify_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rigify")
    characters.generate_rigify(folder)
    return folder


@pytest.fixture
def character(request):
    """Starts an empty scene with a named rig in it, for `character("rigify")`, or adds one with `add=True`."""
    request.getfixturevalue("addon")

    def load(name, add=False):
        path = None
        if name == "rigify":
            path = request.getfixturevalue("rigify_folder") / "rigify.blend"
        elif name not in ("plain", "mannequin"):
            path = request.getfixturevalue("shared") / "rigs" / characters.HUMANOIDS.get(name, name)
        if not add:
            characters.empty_scene()
        if name == "mannequin":
            from blender_addon.mannequin import create_mannequin

            return create_mannequin("Mannequin")
        return characters.load(path) if path else builds.armature(builds.skeleton(builds.Build()))

    return load
