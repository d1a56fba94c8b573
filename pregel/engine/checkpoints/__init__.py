"""Saving a run between two supersteps, and going on from there on any number of ranks."""

from pregel.engine.checkpoints.former_defaults import stages_to_resume
from pregel.engine.checkpoints.saver import Checkpoints

__all__ = ["Checkpoints", "stages_to_resume"]
