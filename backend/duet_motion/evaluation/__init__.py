"""`duet evaluate` and `duet compare`: one report, in parts that each run alone, for any model."""
