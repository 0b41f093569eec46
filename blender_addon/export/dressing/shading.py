"""Reading a material's nodes: which shader and images give its look, and what of it an engine cannot have."""

from collections.abc import Iterator
from typing import NamedTuple

import bpy

from ... import compat

_PASSING_NODES = ("REROUTE", "TEX_IMAGE", "VERTEX_COLOR", "ATTRIBUTE", "RGB")
"""A colour that comes through these alone is the same in an engine."""
_STEERING_INPUTS = ("Fac", "Factor", "Vector", "Strength")
"""These take masks and coordinates, and not the colour itself."""
_UNCOLOURED_SHADERS = ("BSDF_TRANSPARENT", "HOLDOUT")


class Input(NamedTuple):
    """An input of a node, with the group nodes that it lies inside, the outermost first."""

    socket: bpy.types.NodeSocket
    groups: tuple[bpy.types.Node, ...] = ()


class Found(NamedTuple):
    """A node, with the group nodes that it lies inside."""

    node: bpy.types.Node
    groups: tuple[bpy.types.Node, ...]

    def input(self, name: str) -> Input | None:
        """Return its input of that name. Any shader's colour stands for a Principled one's base colour."""
        socket = self.node.inputs.get(name) or (self.node.inputs.get("Color") if name == "Base Color" else None)
        return socket and Input(socket, self.groups)


def upstream(start: Input | None, *, steering: bool = True) -> Iterator[Found]:
    """Yield the nodes that feed an input, in and out of groups. Masks and coordinates count as `steering`."""
    stack, seen = [start] if start else [], set()
    while stack:
        socket, groups = stack.pop()
        for link in socket.links if socket.is_linked and socket.enabled else ():
            node, name = link.from_node, link.from_socket.identifier
            if link.is_muted or (link.from_socket, groups) in seen:
                continue
            seen.add((link.from_socket, groups))
            if node.mute:
                stack += [Input(w.from_socket, groups) for w in node.internal_links if w.to_socket == link.from_socket]
            elif node.type == "GROUP" and node.node_tree:
                ends = (end for end in node.node_tree.nodes if end.type == "GROUP_OUTPUT" and end.is_active_output)
                stack += [Input(s, (*groups, node)) for end in ends for s in end.inputs if s.identifier == name]
            elif node.type == "GROUP_INPUT" and groups:
                stack += [Input(s, groups[:-1]) for s in groups[-1].inputs if s.identifier == name]
            else:
                yield Found(node, groups)
                stack += [Input(s, groups) for s in node.inputs if steering or s.name not in _STEERING_INPUTS][::-1]


def image_node(start: Input | None) -> bpy.types.Node | None:
    """Return the first node with an image that colours an input."""
    return next((node for node, _ in upstream(start, steering=False) if node.type == "TEX_IMAGE" and node.image), None)


def is_plain(start: Input | None, *, multiplies: bool = False) -> bool:
    """Return whether an input takes an image or a colour as it is. With `multiplies`, also a product of them."""
    nodes = (node for node, _ in upstream(start, steering=False) if node.type not in _PASSING_NODES)
    return all(multiplies and getattr(node, "blend_type", "") == "MULTIPLY" for node in nodes)


class Shading:
    """Describes the surface of one material."""

    def __init__(self, material: bpy.types.Material) -> None:
        tree = compat.shader_tree(material)
        outputs = (tree.get_output_node(target) for target in ("ALL", "EEVEE", "CYCLES")) if tree else ()
        self.surface = next((Input(output.inputs["Surface"]) for output in outputs if output), None)
        self.nodes = list(upstream(self.surface))
        shaders = [
            found
            for found in self.nodes
            if found.node.outputs[0].type == "SHADER" and found.input("Base Color")
            and found.node.type not in _UNCOLOURED_SHADERS
        ]  # fmt: skip
        shaders.sort(
            key=lambda found: (not image_node(found.input("Base Color")), found.node.type != "BSDF_PRINCIPLED")
        )
        self.shader = shaders[0] if shaders else None
        """The shader that gives the colour: one with an image, and else a Principled one."""
        self.images = list(dict.fromkeys(n.image for n, _ in self.nodes if n.type == "TEX_IMAGE" and n.image))
        self.animated = bool(
            tree and tree.animation_data and (tree.animation_data.action or tree.animation_data.drivers)
        )

    def input(self, name: str) -> Input | None:
        """Return that input of the shader. Without a shader, whatever feeds the surface is the base colour."""
        if self.shader is None:
            return self.surface if name == "Base Color" else None
        return self.shader.input(name)

    @property
    def procedural(self) -> bool:
        """Whether it has a texture that is computed, such as noise."""
        return any(n.type.startswith("TEX_") and n.type not in ("TEX_IMAGE", "TEX_COORD") for n, _ in self.nodes)
