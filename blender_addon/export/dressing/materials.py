"""Materials in the form that Blender's exporters read, with a warning for what they lose."""

from collections.abc import Callable
from pathlib import Path, PureWindowsPath

import bpy
import numpy as np

from ... import compat
from ..names import file_part, unused
from . import metadata
from .shading import Input, Shading, image_node, is_plain, upstream

_COLOUR_INPUTS = ("Base Color", "Alpha", "Emission Color", "Normal")
"""These get their image even if other nodes lie between."""
_NUMBER_INPUTS = ("Metallic", "Roughness", "Specular IOR Level", "Emission Strength")
_GLTF_SHADERS = ("BSDF_PRINCIPLED", "EMISSION", "BACKGROUND")
_SIGNATURES = {b"\x89PNG": ".png", b"\xff\xd8\xff": ".jpg"}
"""Images in these formats, which every engine reads, are not encoded again."""


def _saved_bytes(image: bpy.types.Image) -> bytes:
    """Return an image's file, packed or on disk, or nothing if that is not what Blender shows."""
    if image.source != "FILE" or image.is_dirty:
        return b""
    if image.packed_file:
        return bytes(image.packed_file.data)
    try:
        return Path(bpy.path.abspath(image.filepath, library=image.library)).read_bytes()
    except OSError:
        return b""


def _save_pixels(image: bpy.types.Image, path: Path) -> None:
    copy = bpy.data.images.new(".duet", *image.size, alpha=True, float_buffer=image.is_float)
    copy.colorspace_settings.is_data = image.colorspace_settings.is_data
    pixels = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(pixels)
    copy.pixels.foreach_set(pixels)
    copy.filepath_raw, copy.file_format = str(path), "PNG"
    copy.save()


class Materials:
    """Stages the materials of one file. `token` gives new data a name that the file turns back into the user's."""

    def __init__(self, folder: Path, token: Callable[[str], str], *, fbx: bool) -> None:
        self._folder, self._token, self._fbx = folder, token, fbx
        self._images: dict[bpy.types.Image, bpy.types.Image] = {}
        self._staged: dict[bpy.types.Material, tuple[bpy.types.Material, list[str]]] = {}
        self.warnings: list[str] = []

    def stage(self, mesh: bpy.types.Mesh, name: str) -> None:
        """Put staged materials on a mesh of the object with that name."""
        for index, material in enumerate(mesh.materials):
            if material is not None:
                if material not in self._staged:
                    self._staged[material] = self._convert(material)
                mesh.materials[index], losses = self._staged[material]
                self.warnings += [f'The material "{material.name}" of {name} {loss}.' for loss in losses]

    def _convert(self, material: bpy.types.Material) -> tuple[bpy.types.Material, list[str]]:
        shading, losses = Shading(material), []
        for image in shading.images:
            if not (_saved_bytes(image) or image.size[0]):
                losses.append(f'lacks its image "{image.name}", whose file is missing')
            elif image.source in ("MOVIE", "SEQUENCE") or len(image.tiles) > 1:
                losses.append(f'has only one frame or tile of its image "{image.name}"')
        staged, used = material, set(shading.images)
        if shading.nodes and (self._fbx or (shading.shader and shading.shader.node.type not in _GLTF_SHADERS)):
            staged, used = self._principled(material, shading)
        plain = is_plain(shading.input("Base Color"), multiplies=not self._fbx)
        if shading.procedural or not plain or used != set(shading.images):
            losses.append(f"has nodes that {'FBX' if self._fbx else 'glTF'} cannot hold. Bake them to images")
        if shading.animated:
            losses.append("is exported without its animation")
        return staged, losses

    def _principled(
        self, material: bpy.types.Material, shading: Shading
    ) -> tuple[bpy.types.Material, set[bpy.types.Image]]:
        """Return a material whose images feed a Principled shader directly, and which images those are."""
        staged = compat.node_material(self._token(material.name))
        staged.use_backface_culling, staged.diffuse_color = material.use_backface_culling, material.diffuse_color
        tree, used = staged.node_tree, set()
        shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
        for name in (*_COLOUR_INPUTS, *_NUMBER_INPUTS):
            source, socket = shading.input(name), shader.inputs[name]
            if source and source.socket.type == socket.type:
                socket.default_value = source.socket.default_value
            if (node := image_node(source)) and (name in _COLOUR_INPUTS or is_plain(source)):
                if name == "Normal" and (normals := self._normal_map(tree, source, socket)) is None:
                    continue
                texture = self._texture(tree, node)
                output = texture.outputs["Alpha" if name == "Alpha" and node.outputs["Alpha"].is_linked else "Color"]
                tree.links.new(output, normals if name == "Normal" else socket)
                used.add(node.image)
            elif socket.type == "RGBA":
                for colour in (node for node, _ in upstream(source, steering=False) if node.type == "RGB"):
                    socket.default_value = colour.outputs[0].default_value
        return staged, used

    @staticmethod
    def _normal_map(
        tree: bpy.types.NodeTree, source: Input | None, socket: bpy.types.NodeSocket
    ) -> bpy.types.NodeSocket | None:
        """Add a Normal Map node before `socket` and return its input, unless `source` has none, as with a bump map."""
        own = next((node for node, _ in upstream(source) if node.type == "NORMAL_MAP"), None)
        if own is None:
            return None
        node = tree.nodes.new("ShaderNodeNormalMap")
        node.inputs["Strength"].default_value = own.inputs["Strength"].default_value
        tree.links.new(node.outputs[0], socket)
        return node.inputs["Color"]

    def _texture(self, tree: bpy.types.NodeTree, like: bpy.types.Node) -> bpy.types.Node:
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image = self._image(like.image) if self._fbx else like.image
        node.extension, node.interpolation = like.extension, like.interpolation
        if own := next((n for n, _ in upstream(Input(like.inputs["Vector"])) if n.type == "MAPPING"), None):
            mapping = tree.nodes.new("ShaderNodeMapping")
            for name in ("Location", "Rotation", "Scale"):
                mapping.inputs[name].default_value = own.inputs[name].default_value
            tree.links.new(tree.nodes.new("ShaderNodeTexCoord").outputs["UV"], mapping.inputs["Vector"])
            tree.links.new(mapping.outputs[0], node.inputs["Vector"])
        return node

    def _image(self, image: bpy.types.Image) -> bpy.types.Image | None:
        """Return the image in a file with a name of its own, since FBX tells images apart by their file names."""
        if image not in self._images:
            data = _saved_bytes(image)
            suffix = next((suffix for start, suffix in _SIGNATURES.items() if data.startswith(start)), "")
            if not (suffix or image.size[0]):
                return None
            stem = file_part(PureWindowsPath(image.filepath_raw.removeprefix("//") or image.name).stem)
            stem = unused(stem, (path.stem for path in self._folder.iterdir()), "{}_{}")
            path = self._folder / f"{stem}{suffix or '.png'}"
            if suffix:
                path.write_bytes(metadata.stripped(data))
            else:
                _save_pixels(image, path)
            self._images[image] = bpy.data.images.load(str(path))
            self._images[image].name = self._token(PureWindowsPath(image.name).name)
        return self._images[image]
