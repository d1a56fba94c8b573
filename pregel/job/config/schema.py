"""The keys of a job. These classes are the schema: `validation` reads their annotations."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

from pregel.comm.communicator import DEFAULT_ROUND_BYTES
from pregel.engine.settings import CheckpointSettings, Settings
from pregel.io.spec import InputSpec


class Between(NamedTuple):
    least: int
    most: int = 2**63 - 1


Positive = Annotated[int, Between(1)]
MOST_THREADS = 1024  # in one process, whether they are a rank's threads or simulated ranks
DEFAULT_CHECKPOINT_SECONDS = 600.0


@dataclass(frozen=True)
class Input(InputSpec):
    state: str | None = None  # a vertex table that fills State columns


@dataclass(frozen=True)
class Output:
    path: str
    verbatim: bool = False


@dataclass(frozen=True)
class Checkpoint:
    dir: str
    every: Positive | None = None
    seconds: float | None = None
    keep: Positive = CheckpointSettings.keep


@dataclass(frozen=True)
class ChainEntry:
    """One program of a chain."""

    program: str
    params: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to run: the keys that a job file and `pregel.run` share."""

    mode: Literal["auto", "compiled", "python"] = Settings.mode
    threads: Annotated[int, Between(1, MOST_THREADS)] | None = None
    schedule: Literal["static", "dynamic"] = Settings.schedule
    chunk: Annotated[int, Between(1, 2**31 - 1)] = Settings.chunk
    seed: Annotated[int, Between(0)] = Settings.seed
    max_supersteps: Positive | None = None
    trace: list[str] = field(default_factory=list)
    checkpoint: Checkpoint | None = None
    round_bytes: Positive = DEFAULT_ROUND_BYTES


@dataclass(frozen=True, kw_only=True)
class Job(Options):
    program: list[ChainEntry]
    params: dict[str, Any] = field(default_factory=dict)  # each goes to the programs that have it
    input: Input | None = None
    output: Output | None = None
    partitioner: str = "hash"
    max_wait_seconds: float = 3600.0  # for the other ranks, in one collective operation


# Where a job may give one value in place of a section, the key that it stands for.
SHORT_FORMS = {Input: "path", Output: "path", Checkpoint: "dir", ChainEntry: "program"}
PATH_KEYS = (
    ("input", "path"),
    ("input", "vertices"),
    ("input", "offsets"),
    ("input", "state"),
    ("output", "path"),
    ("checkpoint", "dir"),
)
