"""The characters' animation to game engines and motion files. Start at `files.export`."""
