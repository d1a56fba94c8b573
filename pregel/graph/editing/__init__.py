"""Changing a view in place, at a cost that follows the size of the change."""
