"""Vertex ids: which rank owns one, where it is on that rank, and ids that are text."""
