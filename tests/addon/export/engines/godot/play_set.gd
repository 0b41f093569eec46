# Prints where the hands are, by clip, character and frame, as the script in docs/export.md plays a set.
# A loop is played three times, which Godot has to do by itself.
extends SceneTree

const Actor = preload("res://actor.gd")


func _idle(_delta):
	quit()  # This takes effect afterwards, even if an error ends the function.
	var file = File.new()
	file.open("res://set.json", File.READ)
	var found = {}
	for clip in parse_json(file.get_as_text()).clips:
		found[clip.name] = []
		for character in clip.characters:
			var actor = Actor.new()
			root.add_child(actor)
			actor.start(character)
			var frames = []
			for frame in clip.frames * (3 if clip.loop else 1):
				actor.advance(1.0 / clip.fps if frame else 0.0)
				# Godot 3.2 puts an underscore before each number in a bone's name.
				frames.append([place(actor.skeleton, "left_middle_1"), place(actor.skeleton, "right_middle_1")])
			found[clip.name].append(frames)
			actor.free()
	file.open("res://played.json", File.WRITE)
	file.store_string(to_json(found))
	file.close()


func place(skeleton, bone):
	var point = skeleton.global_transform * skeleton.get_bone_global_pose(skeleton.find_bone(bone)).origin
	return [point.x, point.y, point.z]
