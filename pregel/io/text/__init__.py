"""Parsing text: dividing a file among the ranks, splitting it into records, and converting the fields."""
