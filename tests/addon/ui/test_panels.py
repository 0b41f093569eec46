"""Every panel, list and menu draws. bpy has no window, so a stand-in for the layout checks what each call names."""

from types import SimpleNamespace

import bpy
import pytest

from blender_addon import ui
from blender_addon.jobs import reading
from blender_addon.ui import panels
from tests.conftest import ROOT

FUNCTIONS = bpy.types.UILayout.bl_rna.functions


class Layout:
    """Takes only the calls, arguments, icons, properties and operators that Blender has, and lists what is shown."""

    def __init__(self, shown):
        self.shown = shown

    def __getattr__(self, name):
        parameters = [each for each in FUNCTIONS[name].parameters if not each.is_output]

        def call(*given, **named):
            values = dict(zip((each.identifier for each in parameters), given, strict=False)) | named
            assert values.keys() <= {each.identifier for each in parameters}
            assert values.get("icon", "NONE") in FUNCTIONS["label"].parameters["icon"].enum_items
            if "data" in values:
                assert values["property"] in values["data"].bl_rna.properties
            if "operator" in values:
                group, operator = values["operator"].split(".")
                getattr(getattr(bpy.ops, group), operator).get_rna_type()
            if name == "template_list":
                draw_list(values, self)
            self.shown += [values[key] for key in ("text", "property", "operator", "menu") if values.get(key)]
            return Layout(self.shown)

        return call


def stand_in(kind, **attributes):
    """An object with the class's own methods. Only Blender can make a real one."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("blender_addon")]
    members = {name: value for base in ours for name, value in vars(base).items() if not name.startswith("__")}
    return type("StandIn", (SimpleNamespace,), members)(**attributes)


def draw_list(values, layout):
    rows, owner = stand_in(getattr(bpy.types, values["listtype_name"])), values["dataptr"]
    for index, item in enumerate(getattr(owner, values["propname"])):
        rows.draw_item(bpy.context, layout, owner, item, 0, owner, values["active_propname"], index)


def drawn(kind):
    shown = []
    stand_in(kind, layout=Layout(shown)).draw(bpy.context)
    return shown


def draw_all():
    return [text for kind in ui._CLASSES if issubclass(kind, bpy.types.Panel | bpy.types.Menu) for text in drawn(kind)]


def test_the_first_view_is_short(duet):
    opened = [
        kind.bl_label
        for kind in ui._CLASSES
        if issubclass(kind, bpy.types.Panel) and "DEFAULT_CLOSED" not in getattr(kind, "bl_options", ())
    ]
    assert opened == ["Duet Motion", "Takes", "Export"]
    assert {"prompt", "seconds", "duet.generate", "In-between"} <= set(drawn(panels.DUET_PT_main))


def test_the_reading_stands_under_the_prompt_with_its_warning(duet):
    duet.prompt = "one pushes the other"
    script = reading.preview(duet).script
    text = " ".join(drawn(panels.DUET_PT_main))
    assert all(role.phrase in text for role in script.beats[0].roles)
    duet.prompt = "the quarterly tax return is overdue"
    assert reading.preview(duet).script.warnings[0] in " ".join(drawn(panels.DUET_PT_main))


@pytest.mark.parametrize(
    ("solo", "model", "editor"),
    [
        (False, "default", "phrase_b"),
        (True, "default", "phrase_a"),
        (False, str(ROOT / "tests/backend/fixtures/model-v1"), "phrase_b"),
    ],
)
def test_everything_draws_when_empty_and_when_full(duet, block, solo, model, editor):
    duet.model = model
    assert "solo" in draw_all()
    block("they shake hands", 1, 60)
    bpy.ops.duet.add_touch(character="A", at="OBJECT")
    bpy.ops.duet.add_touch(character="B", kind="look")
    bpy.ops.duet.add_guide(character="A")
    for row in (*duet.touches, *duet.guides):
        row.enabled = False
    bpy.ops.duet.pin(character="A")
    duet.solo = solo
    bpy.ops.duet.generate()
    bpy.ops.duet.edit_reading()
    assert {editor, "duet.discard_take", "parts", "kind"} <= set(draw_all())


def test_a_model_that_takes_prompts_whole_shows_a_reading_only_once_it_is_overruled(duet):
    duet.model, duet.prompt = "timotion", "they bow"
    assert "duet.edit_reading" not in draw_all()
    bpy.ops.duet.edit_reading()
    duet.beats[0].phrase_a, duet.beats[0].phrase_b = phrases = ["kicks the other", "staggers back"]
    assert [role.phrase for role in reading.playing(duet).beats[0].roles] == phrases
    assert "duet.reset_reading" in draw_all() and "phrases alone" not in " ".join(drawn(panels.DUET_PT_main))


def test_a_readers_beats_draw(duet, general_folder):
    duet.model, duet.prompt = str(general_folder), "hop about"
    bpy.ops.duet.edit_reading()
    bpy.ops.duet.change_reading(change="ADD_BEAT")
    bpy.ops.duet.change_reading(change="ADD_TOUCH")
    assert {"phrase_a", "relation_b", "share", "on"} <= set(draw_all())
    assert not {"times_b", "pronoun"} & set(draw_all())
    bpy.context.window_manager.duet_details = True
    assert {"times_b", "metres_a", "place_a", "prop_b", "name", "pronoun"} <= set(draw_all())


def test_the_plan_shows_its_times_and_offers_to_fit_only_what_is_too_short(duet):
    duet.prompt, duet.seconds = "he sits down, stands up and jumps twice", 20
    jump = reading.preview(duet).plan.tracks[0][-2]
    shown = drawn(panels.DUET_PT_main)
    assert f"{round(jump.stop, 1):g} s: {jump.role.phrase}" in " ".join(shown) and "duet.fit_block" not in shown
    duet.seconds = 2
    needed = reading.preview(duet).plan.needed
    assert {"duet.fit_block", f"Fit to {needed:.1f} s"} <= set(drawn(panels.DUET_PT_main))
