"""The buttons of the preferences. Called from a script, they wait until they are done."""

import bpy

from ..jobs import session
from .reporting import reporting


class _Setup:
    """An operator that starts a set-up. Its button returns at once, and the preferences show the progress."""

    waits = True

    def begin(self) -> None:
        """Start the set-up."""
        raise NotImplementedError

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        self.waits = False
        return self.execute(context)

    @reporting
    def execute(self, _context: bpy.types.Context) -> set[str]:
        from ..engine import setup

        self.begin()
        setup.finish(wait=self.waits)
        for line in setup.findings:
            self.report({"INFO"}, line)  # type: ignore[attr-defined]
        return {"FINISHED"}


class DUET_OT_build_environment(_Setup, bpy.types.Operator):
    """Download PyTorch into your user folder, and check what it computes on. With CUDA it takes several gigabytes"""

    bl_idname = "duet.build_environment"
    bl_label = "Build PyTorch Environment"

    def begin(self) -> None:
        from ..engine import setup

        setup.build(lambda: session.cancel("Generation was cancelled, because the engine was replaced."))


class DUET_OT_doctor(_Setup, bpy.types.Operator):
    """Say which engine and device are in use and why, and try each model"""

    bl_idname = "duet.doctor"
    bl_label = "Check the Engine"

    def begin(self) -> None:
        from ..engine import setup

        setup.run_doctor()


class DUET_OT_cancel_setup(bpy.types.Operator):
    """Stop, and delete what was half built"""

    bl_idname = "duet.cancel_setup"
    bl_label = "Cancel"
    bl_options = {"INTERNAL"}

    def execute(self, _context: bpy.types.Context) -> set[str]:
        from ..engine import setup

        setup.cancel()
        return {"FINISHED"}


OPERATORS = (DUET_OT_build_environment, DUET_OT_doctor, DUET_OT_cancel_setup)
