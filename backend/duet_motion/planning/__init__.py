"""The planner: from a script to who does what when, in which posture, and along which path."""
