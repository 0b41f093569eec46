"""Overruling the plan of the highlighted block, or of the scene's only prompt."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import IntProperty

from ..directing.block_layout import Band
from ..jobs import session
from ..redraw import redraw
from ..settings import cast, properties
from .reporting import reporting

if TYPE_CHECKING:
    from duet_motion.planning.plan import Plan

    from ..jobs.previews import Preview


def _planned(context: bpy.types.Context) -> "tuple[Any, Preview, Plan]":
    from duet_motion import DuetError

    from ..jobs import reading

    if session.busy():
        raise DuetError("The plan can be changed when the generation has ended.")
    preview = reading.preview(owner := properties.prompted(context.scene.duet))
    if preview.plan is None:
        raise DuetError("There is no plan: that takes a prompt, and a model with a reader.")
    return owner, preview, preview.plan


def held_beat(context: bpy.types.Context, event: bpy.types.Event) -> tuple[int | None, int, list[int]] | None:
    """Return the block, the beat and all its beats' frames, if the mouse is on a beat's handle in a Timeline."""
    in_timeline = context.area and context.area.type == "DOPESHEET_EDITOR"
    if not in_timeline or context.window_manager.duet_retiming or (reading := session.reading()) is None:
        return None
    band = Band.of(context)
    for index, owner, lane in reading.in_timeline(context, band):
        edges, handles = reading.beat_frames(owner), band.handles(lane, context.scene.duet)
        if beat := handles.beat_at(edges, event.mouse_region_x, event.mouse_region_y):
            return index, beat, edges
    return None


class DUET_OT_fit_block(bpy.types.Operator):
    """Make it as long as its actions take. Later blocks move along"""

    bl_idname = "duet.fit_block"
    bl_label = "Fit"
    bl_options = {"UNDO"}

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion import DuetError

        from ..editing import overruling

        owner, preview, plan = _planned(context)
        if not plan.needed:
            raise DuetError("Nothing in it has a length of its own to fit.")
        overruling.fit(owner, plan)
        session.notes[:] = [note for note in session.notes if note[1] != preview.too_short]
        redraw()
        return {"FINISHED"}


class DUET_OT_edit_paths(bpy.types.Operator):
    """Turn the planned paths into waypoints, which you can move"""

    bl_idname = "duet.edit_paths"
    bl_label = "Paths to Waypoints"
    bl_options = {"UNDO"}

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion import DuetError

        from ..editing import overruling
        from ..jobs import previews, reading

        scene = context.scene
        if cast.vacant(scene):
            raise DuetError("There is nobody to lay a path for. Press Generate or Add Mannequins first.")
        owner, preview, plan = _planned(context)
        if plan.directed:
            raise DuetError("No path is planned here, since guides, pins, touches, kept motion or a loop direct it.")
        going = {index: way for index, way in preview.routes.items() if overruling.goes_somewhere(scene, way.points)}
        if not going:
            raise DuetError("No path is planned here. Nobody walks, or the block is locked.")
        # Once there is a waypoint, the take is no longer staged about the characters.
        firsts: dict[Any, previews.Route] = {}
        shown = ((each, reading.shown(each)) for each in previews.owners(scene.duet).values())
        routes = [(cast.players(each)[i], way) for each, own in shown if own for i, way in own.routes.items()]
        for rig, way in sorted(routes, key=lambda each: each[1].frames[0]):
            firsts.setdefault(rig, way)
        properties.fix_start(scene)
        overruling.hold_times(owner, preview.script, plan)
        for rig, way in ((rig, way) for rig, way in firsts.items() if not way.placed):
            overruling.add_start(scene, rig, round(way.frames[0]), way.points[0], way.heading)
        for index, way in going.items():
            overruling.add_waypoints(scene, cast.players(owner)[index], way.frames, way.points)
        return {"FINISHED"}


class DUET_OT_move_beat(bpy.types.Operator):
    """Have a beat of the prompt begin at another frame, in the next take"""

    bl_idname = "duet.move_beat"
    bl_label = "Move Beat"
    bl_options = {"UNDO", "BLOCKING"}

    beat: IntProperty(name="Beat", description="Counted from 0", default=1, options={"SKIP_SAVE"})
    frame: IntProperty(name="Frame", options={"SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..editing import overruling

        owner, preview, plan = _planned(context)
        overruling.move_beat(owner, preview.script, overruling.beat_frames(plan, preview.frames), self.beat, self.frame)
        redraw()
        return {"FINISHED"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if (held := held_beat(context, event)) is None:
            return {"PASS_THROUGH"}
        index, self.beat, self._edges = held
        if index is not None:
            context.scene.duet.block_index = index
        self.frame, self._band, self._x = self._edges[self.beat], Band.of(context), event.mouse_x
        context.window.cursor_modal_set("MOVE_X")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        before, held, after = self._edges[self.beat - 1 : self.beat + 2]
        released = event.type == "LEFTMOUSE" and event.value == "RELEASE"
        if released or event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return self.execute(context) if released and self.frame != held else {"CANCELLED"}
        self.frame = min(max(held + round((event.mouse_x - self._x) / self._band.frame_width), before + 1), after - 1)
        session.dragged_beats[:] = *self._edges[: self.beat], self.frame, *self._edges[self.beat + 1 :]
        redraw()
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        session.dragged_beats.clear()
        context.window.cursor_modal_restore()
        redraw()


OPERATORS = (DUET_OT_fit_block, DUET_OT_edit_paths, DUET_OT_move_beat)
