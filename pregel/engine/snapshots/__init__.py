"""State as tables keyed by vertex id: for checkpoints, for changing the graph, and for the next program."""
