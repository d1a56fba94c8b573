"""A host for each simulated rank, which caches names and sizes as an NFS client does (nfs(5), `lookupcache=all`).

A name that a host found absent stays so until it opens the folder or makes the name itself. `stat` repeats its last
answer until the host opens the file. Nothing expires, and the test's own thread sees the server.
"""

import builtins
import contextlib
import errno
import io
import os
import stat
import threading
from collections import defaultdict
from pathlib import Path

from pregel.comm import simulated


class Hosts:
    def __init__(self, export, monkeypatch):
        self._export = export
        self._here = threading.local()
        self._absent, self._statuses = defaultdict(set), defaultdict(dict)
        self._lstat, self._stat = os.lstat, os.stat
        start_rank = simulated.with_stack_room

        def on_own_host(work, comm):
            with self.on(comm.rank):
                return start_rank(work, comm)

        monkeypatch.setattr(simulated, "with_stack_room", on_own_host)
        monkeypatch.setattr(os, "stat", self._cached_stat)
        monkeypatch.setattr(os, "lstat", self._looking_up(os.lstat))
        monkeypatch.setattr(os, "mkdir", self._looking_up(os.mkdir, makes=lambda *_: True))
        monkeypatch.setattr(os, "open", self._opening(os.open, makes=lambda flags, *_: flags & os.O_CREAT))
        monkeypatch.setattr(os, "listdir", self._opening(os.listdir))
        monkeypatch.setattr(os, "replace", self._renaming(os.replace))
        for module in (builtins, io):
            monkeypatch.setattr(module, "open", self._opening(module.open, makes=lambda mode="r", *_: "r" not in mode))

    @contextlib.contextmanager
    def on(self, host):
        earlier, self._here.host = self._host(), host
        try:
            yield
        finally:
            self._here.host = earlier

    def look_for(self, *paths, hosts=range(3)):
        """As a user's `ls` or an earlier job would."""
        for host in hosts:
            with self.on(host):
                for path in paths:
                    os.path.exists(path)

    def _host(self):
        return getattr(self._here, "host", None)

    def _exported(self, path):
        if self._host() is None or not isinstance(path, str | Path):
            return None
        path = Path(os.path.abspath(path))
        return path if path.is_relative_to(self._export) else None

    def _look_up(self, path, makes=False, follows=True):
        absent = self._absent[self._host()]
        if makes:
            absent.discard(path)
        for name in (*reversed(path.parents), *([] if makes else [path])):
            try:
                status = self._lstat(name)
            except FileNotFoundError:
                absent.add(name)
            if name in absent:
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
            if stat.S_ISLNK(status.st_mode) and (follows or name != path):
                return self._look_up(name.parent / os.readlink(name) / path.relative_to(name), makes, follows)
        return path

    def _looking_up(self, call, makes=lambda *_: False):
        def cached(path, *arguments, **options):
            if name := self._exported(path):
                self._look_up(name, makes(*arguments), follows=False)
            return call(path, *arguments, **options)

        return cached

    def _opening(self, call, makes=lambda *_: False):
        def cached(path, *arguments, **options):
            if name := self._exported(path):
                name, host = self._look_up(name, makes(*arguments)), self._host()
                self._absent[host] -= {other for other in self._absent[host] if other.parent == name}
                self._statuses[host].pop(name, None)
            return call(path, *arguments, **options)

        return cached

    def _renaming(self, call):
        def cached(old, new):
            if name := self._exported(new):
                self._statuses[self._host()].pop(self._look_up(name, makes=True), None)
            call(old, new)

        return cached

    def _cached_stat(self, path, **options):
        if name := self._exported(path):
            name = self._look_up(name)
            return self._statuses[self._host()].setdefault(name, self._stat(path, **options))
        return self._stat(path, **options)
