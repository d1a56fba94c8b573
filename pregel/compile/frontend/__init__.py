"""Reading, rewriting and checking users' code, and explaining why some cannot be compiled."""
