"""The room as geometry: its things, where one can walk and sit, and how bodies and props meet it."""
