import bpy
import pytest

from blender_addon.engine import setup


@pytest.fixture
def preferences(addon, duet):
    entry = bpy.context.preferences.addons.new()
    entry.module = addon.__name__
    yield entry.preferences
    setup.cancel()
    bpy.context.preferences.addons.remove(entry)
