"""Inspecting the processes between a launcher and this one, through Linux's /proc. Elsewhere none are found."""

import contextlib
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

_LAUNCHERS = ("mpiexec", "mpirun", "hydra_", "pmi_proxy", "orterun", "orted", "prterun", "prted", "slurmstepd")
_INTERPRETER = re.compile(r"(ba|da|z|k|c|tc|fi)?sh|i?python[\d.]*")


@dataclass(frozen=True)
class Process:
    """A process, by its id. If it has ended or belongs to another user, what is read about it is empty."""

    id: int

    @property
    def name(self) -> str:
        return self._read("comm").strip()

    @property
    def parent(self) -> "Process":
        found = re.search(r"^PPid:\s*(\d+)", self._read("status"), re.MULTILINE)
        return Process(int(found[1]) if found else 0)

    @property
    def mapped_files(self) -> list[str]:
        return [line[line.index("/") :] for line in self._read("maps").splitlines() if "/" in line]

    def started_with(self, names: Collection[str]) -> dict[str, str]:
        """Those of the named environment variables that it was given."""
        entries = (entry.partition("=") for entry in self._read("environ").split("\0"))
        return {name: value for name, _, value in entries if name in names}

    def has_mpi4py(self) -> bool:
        # libmpi itself proves nothing: a profiler in LD_PRELOAD brings it into every wrapper script.
        return any("/mpi4py/MPI." in path for path in self.mapped_files)

    def is_interactive(self) -> bool:
        """Whether it is a shell, or Python, that has no script and takes its commands from a terminal."""
        if not _INTERPRETER.fullmatch(self.name):
            return False
        words = self._read("cmdline").split("\0")[:-1]
        for before, word in zip(words, words[1:], strict=False):
            is_option = word.startswith("-") and not word.startswith(("-c", "-m"))
            # IPython is itself a script, whose name the process takes.
            if not (is_option or before in ("--rcfile", "--init-file") or Path(word).name == self.name):
                return False
        with contextlib.suppress(OSError):
            return os.readlink(f"/proc/{self.id}/fd/0").startswith("/dev/pts/")
        return False

    def _read(self, name: str) -> str:
        try:
            return os.fsdecode(Path(f"/proc/{self.id}/{name}").read_bytes())
        except OSError:
            return ""


def ancestors_in_task(variables: dict[str, str]) -> Iterator[Process]:
    """Our parent, its parent and so on, as long as they have the variables by which a launcher names our task."""
    process = Process(os.getppid())
    # A launcher that runs inside another's task may by chance have the very values that it gives to its ranks.
    while process.started_with(variables) == variables and not process.name.startswith(_LAUNCHERS):
        yield process
        process = process.parent
