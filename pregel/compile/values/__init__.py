"""Values of a declared type: checking them, and packing them into words. Each job has a plain and a compiled form."""
