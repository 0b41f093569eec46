"""What a rig is: its armature, bone map, controls and skin, and the built-in characters. Start at `rig.Rig`."""
