"""A graph spread over the ranks. Start at partition.py, and at local.py for the layout that the engine works on."""
