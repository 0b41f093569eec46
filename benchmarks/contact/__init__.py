"""Touches, overlap, seats and looks, measured on skinned meshes in Blender."""
