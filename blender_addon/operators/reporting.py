"""How operators show a user's mistake: as a message, and never as a traceback."""

from collections.abc import Callable
from typing import Any

import bpy

Execute = Callable[[Any, bpy.types.Context], set[str]]


def reporting(execute: Execute) -> Execute:
    """Decorate an operator's `execute`, so that a `DuetError` is reported and cancels it."""

    def reported(self: bpy.types.Operator, context: bpy.types.Context) -> set[str]:
        from duet_motion import DuetError

        try:
            return execute(self, context)
        except DuetError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}

    return reported
