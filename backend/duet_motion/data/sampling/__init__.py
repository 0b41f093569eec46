"""The one source of training rows: data folders to clips, clips to datasets, and datasets to batches."""
