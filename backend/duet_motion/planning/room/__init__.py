"""Planning in scenery: the things that words mean, and the marks from which actions are played."""
