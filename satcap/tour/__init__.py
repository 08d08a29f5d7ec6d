"""Tours: the flybys that follow a capture."""
