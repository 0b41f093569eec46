"""The scene's meshes as a request's scenery, and the keys of the things that a take moves."""
