"""Every image that a render shows is in the file, or a warning says why not."""

import bpy
import numpy as np
import pytest
from PIL import Image

from blender_addon import compat
from blender_addon.rigs import skin
from tests.addon.export import readers
from tests.addon.export.scenes import exported, perform, state


def painted(name, red):
    image = bpy.data.images.new(name, 4, 4)
    image.pixels = [red / 255, 0, 0, 1] * 16
    return image


def saved(path, red):
    path.parent.mkdir(exist_ok=True)
    Image.new("RGB", (4, 4), (red, 0, 0)).save(path, lossless=True)
    return bpy.data.images.load(str(path))


def material(name, image, *between, shader=None):
    """A material whose image reaches the shader's colour through nodes of those kinds."""
    made = compat.node_material(name)
    nodes, links = made.node_tree.nodes, made.node_tree.links
    last = nodes.new(shader) if shader else nodes["Principled BSDF"]
    links.new(last.outputs[0], nodes["Material Output"].inputs[0])
    chain = [nodes.new(kind) for kind in ("ShaderNodeTexImage", *between)]
    chain[0].image = image
    for node, following in zip(chain, [*chain[1:], last], strict=True):
        links.new(node.outputs[0], following.inputs.get("Color") or following.inputs[0])
    return made


def grouped(name, image):
    """A material whose image lies inside a node group."""
    made, tree = compat.node_material(name), bpy.data.node_groups.new(name, "ShaderNodeTree")
    tree.interface.new_socket("Colour", in_out="OUTPUT", socket_type="NodeSocketColor")
    texture, group = tree.nodes.new("ShaderNodeTexImage"), made.node_tree.nodes.new("ShaderNodeGroup")
    texture.image, group.node_tree = image, tree
    tree.links.new(texture.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    made.node_tree.links.new(group.outputs[0], made.node_tree.nodes["Principled BSDF"].inputs[0])
    return made


@pytest.mark.parametrize("preset", ["UNITY", "GODOT"])
def test_every_kind_of_image_arrives(character, handshake, tmp_path, preset):
    rig = character("mannequin")
    mesh = skin.moved_by(rig)[0].data
    packed = [painted("packed", red) for red in (10, 20)]
    for image in packed:
        image.pack()
        image.filepath_raw = ""
    repainted, missing = saved(tmp_path / "old.png", 255), saved(tmp_path / "gone.png", 255)
    repainted.pixels = [70 / 255, 0, 0, 1] * 16
    (tmp_path / "gone.png").unlink()
    images = [
        *packed, painted("new", 30), saved(tmp_path / "a" / "skin.png", 40), saved(tmp_path / "b" / "Skin.png", 50),
        saved(tmp_path / "skin.tga", 60), repainted,
    ]  # fmt: skip
    materials = [
        *(material("Plain", image) for image in images), material("Routed", painted("routed", 80), "NodeReroute"),
        material("Diffuse", painted("diffuse", 90), shader="ShaderNodeBsdfDiffuse"),
        grouped("Grouped", painted("grouped", 100)),
        material("Tinted", painted("tinted", 110), "ShaderNodeHueSaturation"), material("Lost", missing),
        material("Noise", None, "ShaderNodeTexNoise"),
    ]  # fmt: skip
    mesh.materials.clear()
    mesh.uv_layers.new()
    for each in materials:
        mesh.materials.append(each)
    mesh.polygons.foreach_set("material_index", np.arange(len(mesh.polygons)) % len(materials))
    perform([rig], handshake)
    before = state()
    path, said = exported(tmp_path, preset)
    assert state() == before and repainted.is_dirty
    assert sorted(picture[0, 0, 0] for picture in readers.pictures(path)) == list(range(10, 120, 10))
    assert {line.split('"')[1] for line in said.splitlines()} == {"Tinted", "Lost", "Noise"}
    assert all(skin.moved_by(rig)[0].name in line for line in said.splitlines())
    assert all(each.name.encode() in path.read_bytes() for each in materials)
