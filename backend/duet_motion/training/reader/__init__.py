"""Training, exporting and scoring the reader's tagger."""
