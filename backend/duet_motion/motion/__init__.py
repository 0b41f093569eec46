"""Skeleton, rotations, kinematics, the take and its file formats. Needs numpy alone."""
