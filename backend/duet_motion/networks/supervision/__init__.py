"""The parts of training that a paper may replace: the form of a batch, the objective and its losses."""
