"""Calling a program's code: the objects that it is given, and the loops that call it."""
