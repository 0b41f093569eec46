"""Motion and captions to train on: corpora, staged scenes and the data set made of them."""
