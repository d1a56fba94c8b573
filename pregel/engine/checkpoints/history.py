"""Decides, on rank 0, which checkpoints in a folder are this job's, and which to resume from, keep and prune."""

from pregel.engine.checkpoints.folder import Folder
from pregel.engine.checkpoints.job_description import JobDescription
from pregel.engine.checkpoints.manifest import VERSION, Damaged, TooNew, unpack_manifest
from pregel.errors import InputError


class History:
    def __init__(self, folder: Folder, job: JobDescription, keep: int) -> None:
        self._folder, self._keep = folder, max(1, keep)
        self._ours: list[str] = []  # newest first, as are the others
        self._damaged: dict[str, str] = {}
        self._refused: dict[str, str] = {}  # with the reason to refuse each
        self._too_new: list[str] = []
        self._superseded: list[str] = []
        self._names = folder.newest_first()
        for name in self._names:
            self._classify(name, job)

    def _classify(self, name: str, job: JobDescription) -> None:
        try:
            if differences := job.differences(unpack_manifest(self._folder.read_manifest(name))):
                self._refused[name] = (
                    f"{'; '.join(differences)}. Run the job that made it, use another checkpoint.dir, or leave out "
                    "--resume to start from the beginning."
                )
            else:
                self._ours.append(name)
        except Damaged as damage:
            self._damaged[name] = str(damage)
        except TooNew as version:
            self._too_new.append(name)
            self._refused[name] = (
                f"it has format version {version}, and this release of pregel reads up to version {VERSION}. Upgrade "
                "pregel, or leave out --resume to start from the beginning."
            )

    def has_any(self) -> bool:
        return bool(self._ours)

    def start_afresh(self) -> list[str]:
        """Mark this job's earlier checkpoints for removal, and return what to tell the user."""
        notes, path = [], self._folder.path
        if self._ours:
            notes.append(
                f"{path} holds checkpoints of an earlier run of this job, which this run's first will replace. "
                "--resume would go on from them."
            )
        if self._refused:
            notes.append(f"{path} holds checkpoints of another job. They are left alone: delete them when you can.")
        self._superseded, self._ours = self._ours, []
        return notes

    def candidates(self) -> list[tuple[str, str | None]]:
        """What to try, newest first, each with its damage if that is known. Raises if the folder is another job's."""
        for name in self._names:
            if name in self._ours:
                break
            if name in self._too_new or (name in self._refused and not self._ours):
                raise InputError(f"cannot resume from {self._folder.path / name}: {self._refused[name]}")
        return [(name, self._damaged.get(name)) for name in self._names if name not in self._refused]

    def give_up_on(self, name: str) -> None:
        if name in self._ours:
            self._ours.remove(name)
            self._superseded.append(name)

    def add(self, name: str) -> None:
        """A new checkpoint is whole, so older ones may go."""
        self._ours.insert(0, name)
        # Without locks, one that had no manifest may have been another job's, and be whole by now.
        damaged = filter(self._is_still_damaged, self._damaged)
        for old in [*self._superseded, *damaged, *reversed(self._ours[self._keep :])]:
            self._folder.remove(old)
        self._ours, self._superseded, self._damaged = self._ours[: self._keep], [], {}

    def _is_still_damaged(self, name: str) -> bool:
        try:
            unpack_manifest(self._folder.read_manifest(name))
        except (Damaged, TooNew) as error:
            return isinstance(error, Damaged)
        return False
