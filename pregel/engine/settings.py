"""How a run is carried out. None of this changes its answer, except `seed` and `max_supersteps`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class CheckpointSettings:
    folder: Path
    every: int | None = None  # supersteps
    seconds: float | None = None
    keep: int = 2
    resume: bool = False


@dataclass(frozen=True)
class Settings:
    mode: Literal["auto", "compiled", "python"] = "auto"
    threads: int = 1
    schedule: Literal["static", "dynamic"] = "dynamic"
    chunk: int = 1024  # vertices that a thread takes at a time
    seed: int = 0
    # For each program. Reaching it is a warning; reaching the generous limit that None stands for is an error.
    max_supersteps: int | None = None
    trace: tuple[int | str, ...] = ()  # vertices, in the user's ids
    checkpoint: CheckpointSettings | None = None
    # For pregel.testing.
    combine: bool = True
    shuffle: int | None = None  # a seed for the order of each vertex's messages
