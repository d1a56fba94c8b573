"""The Python API: `pregel.run`, `pregel.load` and `pregel.Graph`."""
