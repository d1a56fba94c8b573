"""Inputs that need more than a reader: graphs in memory, and tables of initial state."""
