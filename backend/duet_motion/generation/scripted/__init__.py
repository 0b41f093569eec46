"""Generation with the general model, which follows a script of phrases, relations and touches."""
