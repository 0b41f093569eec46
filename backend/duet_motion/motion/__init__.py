"""Skeleton, rotations, kinematics, features and the take. Needs numpy alone."""
