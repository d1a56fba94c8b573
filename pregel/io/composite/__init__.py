"""Cells that are not one number: text, enums, arrays, containers and other objects, on their way out and in."""
