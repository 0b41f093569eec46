"""From a recipe and data to a model folder: one loop for the default model, the papers and fine-tuning."""
