"""Reading graphs and writing results. Each format has its own module."""
