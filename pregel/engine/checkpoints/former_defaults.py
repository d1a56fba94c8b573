"""Resumes a job that began before a program gained a parameter, if the new default changes what the program does."""

import contextlib
import copy
from collections.abc import Callable
from typing import Any

from pregel.engine.checkpoints.folder import Folder
from pregel.engine.checkpoints.history import History
from pregel.engine.checkpoints.job_description import JobDescription, former_defaults_of
from pregel.engine.outcome import Observer
from pregel.engine.settings import Settings
from pregel.engine.stages import Stage
from pregel.graph.partition import GraphPartition
from pregel.graph.table import Table
from pregel.program.vertex_program import VertexProgram


def stages_to_resume(
    plan: Callable[..., list[Stage]],
    partition: GraphPartition,
    settings: Settings,
    initial: Table | None,
    observer: Observer,
) -> list[Stage]:
    """Collective: the job's stages, or those under its programs' former defaults if only they have a checkpoint."""
    assert settings.checkpoint is not None
    comm, folder = partition.comm, Folder(settings.checkpoint.folder.absolute())
    restored: dict[str, Any] = {}

    def with_former_defaults(program: VertexProgram) -> VertexProgram:
        not_given = {name: value for name, value in former_defaults_of(program).items() if name not in vars(program)}
        if not_given:
            restored.update(not_given)
            program = copy.copy(program)
            vars(program).update(not_given)
        return program

    def has_checkpoint(stages: list[Stage]) -> bool:
        job = JobDescription(partition, stages, settings, initial)
        with comm.together(), folder.locked() if comm.rank == 0 else contextlib.nullcontext():
            return comm.any(comm.rank == 0 and History(folder, job, keep=1).has_any())

    former = plan(with_former_defaults)
    if not restored:
        return former
    if has_checkpoint(current := plan()) or not has_checkpoint(former):
        return current
    values = ", ".join(f"{name}={value}" for name, value in restored.items())
    observer.note(f"The checkpoints in {folder.path} were made with {values}, so this run goes on that way.")
    return former
