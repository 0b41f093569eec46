"""Sound files, their beats, and the features that DualFlow dances to. Numpy only."""
