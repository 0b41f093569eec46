"""Sound files, their beats and speech, and the features that DualFlow dances to. Numpy only."""
