"""Where the rows of a recipe's batches come from: staged scenes, whole takes, or excerpts of clips."""
