"""Checking, before anything is loaded, that a run can write its files and will overwrite nothing it reads."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.io.files import atomic
from pregel.io.results import check_output
from pregel.job.config.schema import Checkpoint
from pregel.job.report.saving import check_report_name


def refuse_overwriting(comm: Communicator, targets: Sequence[str], sources: Iterable[str | Path]) -> None:
    """Collective. Only rank 0's `sources` count."""
    with comm.together():
        if comm.rank > 0:
            return
        files = [target for target in targets if not atomic.is_stream(Path(target))]
        written = {_identity(target): target for target in files}
        if len(written) < len(files):
            twice = next(target for target in files if files.count(target) > 1 or target not in written.values())
            raise InputError(f"{twice} would be written twice. Give the result and each report a file of its own.")
        for source in sources if written else ():
            if (target := written.get(_identity(source))) is not None:
                also = "" if str(source) == target else f" (as {source})"
                raise InputError(f"the output {target} is also an input of this job{also}. Choose another output path.")


def check_destinations(
    comm: Communicator, result: str | None, reports: Sequence[str], checkpoint: Checkpoint | None
) -> None:
    """Collective: raise InputError unless each can be written. Makes missing folders."""
    for report in reports:
        check_report_name(report)
    if result is not None:
        check_output(comm, Path(result))
    for report in reports:
        atomic.check_writable(comm, Path(report))
    if checkpoint is not None:
        try:
            atomic.check_writable(comm, Path(checkpoint.dir, "checkpoint"))
        except InputError as error:
            # Changed in place, since the ranks have already agreed on this very error.
            error.args = (f"checkpoint.dir cannot hold checkpoints: {error}",)
            raise


def folder_warnings(targets: Sequence[str], input: str) -> list[str]:
    """A folder's files are all read as parts of the graph, so a later run would take a result there for edges."""
    folder = os.path.realpath(input)
    return [
        f"{target} is inside the input folder, where a later run would read it as part of the graph. Move it."
        for target in targets
        if os.path.isdir(folder) and Path(os.path.realpath(target)).is_relative_to(folder)
    ]


def is_standard_output(path: str) -> bool:
    try:
        return atomic.is_stream(Path(path)) and os.path.samestat(os.stat(path), os.fstat(1))
    except OSError:
        return False


def _identity(path: str | Path) -> object:
    """The same for all the names of one file, links too."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
