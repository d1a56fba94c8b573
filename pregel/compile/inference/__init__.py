"""Finds the type of each variable in a user's function, and mends what Numba alone would refuse on the way."""
