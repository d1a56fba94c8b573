"""A run from start to end: the chain of programs, the superstep loop, its log and its result."""
