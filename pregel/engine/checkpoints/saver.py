"""When checkpoints are taken, and the order of the steps that write one and that resume from one."""

import contextlib
import math
import signal
import threading
import time
from typing import Any

from pregel.engine.checkpoints import rank_files, tables
from pregel.engine.checkpoints.folder import Folder, rank_file
from pregel.engine.checkpoints.history import History
from pregel.engine.checkpoints.job_description import JobDescription
from pregel.engine.checkpoints.manifest import Damaged, Manifest, pack_manifest, unpack_manifest
from pregel.engine.checkpoints.master_state import MasterState
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.outcome import Observer
from pregel.engine.settings import Settings
from pregel.engine.snapshots.run_state import Interrupted, RunState
from pregel.engine.snapshots.snapshot import Tables
from pregel.engine.stages import Stage
from pregel.errors import PregelError
from pregel.graph.partition import GraphPartition
from pregel.graph.table import Table

_SAVED_RUN_STATE = ("stage", "superstep", "supersteps", "messages", "summary", "warnings", "steps")


class Checkpoints:
    """A context manager. Making it, entering it, `resume` and `save` are collective."""

    _history: History  # on rank 0 only

    def __init__(
        self,
        partition: GraphPartition,
        stages: list[Stage],
        settings: Settings,
        initial: Table | None,
        observer: Observer,
    ) -> None:
        assert settings.checkpoint is not None
        self._partition, self._comm, self._stages, self._observer = partition, partition.comm, stages, observer
        self._settings, self._folder = settings.checkpoint, Folder(settings.checkpoint.folder.absolute())
        self._job = JobDescription(partition, stages, settings, initial)
        self._masters = list(map(MasterState, stages, self._job.dependencies))
        self._is_signalled, self._deadline = False, math.inf
        self._warned: set[str] = set()

    def __enter__(self) -> "Checkpoints":
        with contextlib.ExitStack() as cleanup:
            if threading.current_thread() is threading.main_thread():
                earlier = signal.signal(signal.SIGUSR1, self._on_signal)
                cleanup.callback(signal.signal, signal.SIGUSR1, signal.SIG_DFL if earlier is None else earlier)
            with self._comm.together():
                if self._comm.rank == 0:
                    cleanup.enter_context(self._folder.locked())
                    self._history = History(self._folder, self._job, self._settings.keep)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def _on_signal(self, number: int, frame: object) -> None:
        self._is_signalled = True

    def is_wanted_here(self) -> bool:
        return self._is_signalled or time.monotonic() >= self._deadline

    def is_due(self, supersteps: int) -> bool:
        every = self._settings.every
        return bool(every and supersteps % every == 0)

    def _restart_clock(self) -> None:
        self._deadline = time.monotonic() + (self._settings.seconds or math.inf)

    def save(self, run_state: RunState, engine: RankEngine) -> None:
        comm, stage = self._comm, run_state.stage
        is_signalled, self._is_signalled = self._is_signalled, False
        master = self._masters[stage].capture(engine)
        self._warn(master["gaps"])
        classes = self._classes(stage)
        content = tables.gather(engine, self._partition, run_state.handed_on, self._stages[stage + 1 :], classes)
        manifest = {
            "job": self._job.record,
            "position": {key: getattr(run_state, key) for key in _SAVED_RUN_STATE},
            "aggregates": engine.aggregators.saved(),
            "master": master,
            "tables": rank_files.columns_of(content),
        }
        name = self._write(run_state.supersteps, content, manifest)
        if comm.rank == 0:
            self._history.add(name)
        if comm.any(is_signalled):
            self._observer.note(f"Saved {self._folder.path / name}, as SIGUSR1 asked.")
        self._restart_clock()

    def _write(self, supersteps: int, content: Tables, manifest: Manifest) -> str:
        comm, name = self._comm, None
        try:
            with comm.together():
                name = comm.broadcast(self._folder.begin(supersteps) if comm.rank == 0 else None)
                path = self._folder.path / name / rank_file(comm.rank)
                index = rank_files.write_tables(path, content, min(rank_files.BATCH_BYTES, comm.round_bytes))
                files = comm.exchange_objects([index, *[None] * (comm.size - 1)], "the files of a checkpoint")
                if comm.rank == 0:
                    self._folder.finish(name, pack_manifest(manifest | {"files": files}))
        except PregelError as error:
            if comm.rank == 0 and name:
                self._folder.remove(name)
            # Changed in place, since the ranks have already agreed on this very error.
            error.args = (f"a checkpoint failed: {error} Earlier ones are whole, and --resume goes on from the last.",)
            raise
        return name

    def resume(self) -> RunState | None:
        run_state = None
        if self._settings.resume:
            run_state = self._newest_whole()
        else:
            for note in self._from_rank_0(lambda: self._history.start_afresh()):
                self._observer.note(note)
        self._restart_clock()
        return run_state

    def _newest_whole(self) -> RunState | None:
        candidates = self._from_rank_0(lambda: self._history.candidates())
        for name, damage in candidates:
            try:
                if damage:
                    raise Damaged(damage)
                return self._load(name)
            except Damaged as reason:
                self._warn([f"the checkpoint {self._folder.path / name} is damaged or unfinished: {reason}."])
                if self._comm.rank == 0:
                    self._history.give_up_on(name)
        kind = "whole checkpoint" if candidates else "checkpoint"
        self._observer.note(f"There is no {kind} in {self._folder.path}: starting from the beginning.")
        return None

    def _load(self, name: str) -> RunState:
        path = self._folder.path / name
        manifest = unpack_manifest(self._from_rank_0(lambda: self._folder.read_manifest(name)))
        content = rank_files.read_tables(self._partition, path, manifest["tables"], manifest["files"])
        run_state = RunState(**manifest["position"])
        for step in run_state.steps:
            step.setdefault("delivery", [])  # earlier releases did not record it
        classes = self._classes(run_state.stage)
        taken, run_state.handed_on, graph = tables.split(content, self._partition, classes)
        attributes = self._masters[run_state.stage].restore(manifest["master"])
        run_state.interrupted = Interrupted(taken, attributes, manifest["aggregates"], graph)
        self._observer.note(f"Resuming from superstep {run_state.supersteps}, with {path}.")
        self._warn(manifest["master"]["gaps"] + self._from_rank_0(lambda: self._job.warnings(manifest)))
        return run_state

    def _classes(self, stage: int) -> dict[str, type]:
        """Those that saved objects may have. The columns that wait for a later program may have any program's."""
        every = {name: cls for each in self._job.dependencies for name, cls in each.classes.items()}
        return every | self._job.dependencies[stage].classes

    def _from_rank_0(self, ask: Any) -> Any:
        with self._comm.together():
            return self._comm.broadcast(ask() if self._comm.rank == 0 else None)

    def _warn(self, texts: list[str]) -> None:
        """At once, and not with the run's other warnings: a run that needs its checkpoints never reaches its end."""
        for text in texts:
            if text not in self._warned:
                self._warned.add(text)
                self._observer.note(f"warning: {text}")
