"""NumPy's and SciPy's files, and what all formats that store a matrix have in common."""
