"""Actions, the NLA, the list of takes, key reduction and rollback. Start at `writer.TakeWriter`."""
