"""A labeller that reads exact, timed phrases off the kinematics. It stays silent where it is unsure."""
