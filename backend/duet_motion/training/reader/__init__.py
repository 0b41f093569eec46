"""Training, exporting and scoring the reader."""
