"""What a program keeps between supersteps: the columns of its State and EdgeState, and its aggregators."""
