"""`duet compare`: the papers' scores for several models side by side."""
