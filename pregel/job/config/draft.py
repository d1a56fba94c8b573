"""A job being put together from a job file and a command line, before it is checked."""

import copy
import glob
import os
from typing import Any

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.job.config.schema import PATH_KEYS, SHORT_FORMS, Checkpoint, Input, Job, Output
from pregel.job.config.unquoted import Unquoted
from pregel.job.config.validation import Key, validate


class JobDraft:
    def __init__(self) -> None:
        self._data: dict[str, Any] = {}
        self._lines: dict[Key, int] = {}  # of the keys that came from the file
        self.file: str | None = None

    def read(self, comm: Communicator, path: str) -> None:
        """Collective: start from a job file. Only rank 0 reads it, so it may be a pipe."""
        from pregel.job.config import yaml_text

        content = comm.broadcast(_content(path, yaml_text.MOST_BYTES) if comm.rank == 0 else None)
        document = yaml_text.Document(yaml_text.decode(content), path)
        if not isinstance(document.data, dict):
            raise InputError(
                f"{path} is not a job: it should have lines such as 'program: NAME' and 'input: {{path: FILE}}'. "
                "To run a program on a graph file, type pregel-run PROGRAM FILE."
            )
        self.file, self._lines = path, document.lines
        # Copied so that a change under one key leaves its aliases alone.
        self._data = {name: copy.deepcopy(value) for name, value in document.data.items()}
        self._expand_short_forms()
        self._anchor_paths(os.path.dirname(path) if os.path.isfile(path) and not path.startswith("/dev/") else "")

    def set(self, dotted: str, value: Any) -> None:
        """Give a key, such as `input.path` or `program.0.params.k`, a value that overrides the file's."""
        *sections, last = key = tuple(dotted.split(".", 1 if dotted.startswith("params.") else -1))
        if sections == ["params"]:
            for entry in self._chain_entries():
                if isinstance(entry.get("params"), dict):
                    entry["params"].pop(last, None)
        home: Any = self._data
        for part in sections:
            slot = _slot(home, part, dotted)
            if isinstance(home, dict) and home.get(slot) is None:
                home[slot] = {}
            home = home[slot]
        home[_slot(home, last, dotted)] = value
        self._lines = {old: line for old, line in self._lines.items() if tuple(map(str, old[: len(key)])) != key}
        self._expand_short_forms()

    def assign(self, assignment: str) -> None:
        """Apply the KEY=VALUE of a --set."""
        dotted, _, text = assignment.partition("=")
        dotted = dotted.strip()
        is_verbatim = dotted.startswith("params.") or tuple(dotted.split(".")) in PATH_KEYS
        if dotted in ("input.comments", "input.missing") and not text:  # none; the shell has taken the quotes
            self.set(dotted, Unquoted(""))
        elif text in ("", "null") and not dotted.startswith("params."):
            self.set(dotted, None)
        else:
            self.set(
                dotted, Unquoted(text) if is_verbatim else structured(text, f"--set {dotted}", tuple(dotted.split(".")))
            )

    def finish(self) -> Job:
        for section, name, path in self._paths():
            if not path:
                raise InputError(f"{self._place((section, name))}{section}.{name} is empty. Give a path.")
            streams = {("input", "path"): "/dev/stdin", ("output", "path"): "/dev/stdout"} if path == "-" else {}
            self._data[section][name] = streams.get((section, name), os.path.expanduser(path))
        return validate(Job, self._data, self._place)

    def _expand_short_forms(self) -> None:
        """Replace the short forms, so that every key has one place."""
        for section, kind in {"input": Input, "output": Output, "checkpoint": Checkpoint}.items():
            if isinstance(self._data.get(section), str):
                self._data[section] = {SHORT_FORMS[kind]: self._data[section]}
        program = self._data.get("program")
        if program is not None:
            entries = program if isinstance(program, list) else [program]
            self._data["program"] = [{"program": entry} if isinstance(entry, str) else entry for entry in entries]

    def _anchor_paths(self, folder: str) -> None:
        for section, name, path in self._paths():
            if path not in ("", "-") and "://" not in path:
                path = os.path.expanduser(path)
                is_glob = section == "input" and glob.has_magic(path) and not os.path.exists(os.path.join(folder, path))
                self._data[section][name] = os.path.join(glob.escape(folder) if is_glob else folder, path)
        for home, name in [(self._data, "partitioner"), *((entry, "program") for entry in self._chain_entries())]:
            if isinstance(home.get(name), str) and names_file(home[name]):
                home[name] = os.path.join(folder, os.path.expanduser(home[name]))

    def _paths(self) -> list[tuple[str, str, str]]:
        sections = {name: value for name, value in self._data.items() if isinstance(value, dict)}
        found = [(section, name, sections.get(section, {}).get(name)) for section, name in PATH_KEYS]
        return [(section, name, path) for section, name, path in found if isinstance(path, str)]

    def _chain_entries(self) -> list[dict[str, Any]]:
        return [entry for entry in self._data.get("program") or [] if isinstance(entry, dict)]

    def _place(self, key: Key) -> str:
        return f"{self.file}, line {self._lines[key]}: " if key in self._lines else ""


def names_file(reference: str) -> bool:
    """Whether a program's or a partitioner's name is `file.py` or `file.py:Class`."""
    return reference.endswith(".py") or reference.rpartition(":")[0].endswith(".py")


def structured(text: str, label: str, section: tuple[str, ...] = ()) -> Any:
    """A value from the command line: YAML if it is in brackets or quotes, else text."""
    if len(text) < 2 or text[0] + text[-1] not in ("[]", "{}", "''", '""'):
        return Unquoted(text)
    from pregel.job.config.yaml_text import Document

    return Document(text, label, section).data


def _slot(home: Any, part: str, dotted: str) -> str | int:
    if isinstance(home, dict):
        return part
    if isinstance(home, list) and part.isdecimal() and int(part) < len(home):
        return int(part)
    cure = f"Number the items of a list from 0 to {len(home) - 1}." if isinstance(home, list) else "Check the key."
    raise InputError(f"--set {dotted}: there is no '{part}' at that place in the job. {cure}")


def _content(path: str, most: int) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise InputError(f"the job file {path} cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > most:
        raise InputError(
            f"{path} is larger than {most >> 20} MiB, the limit for a job file. "
            "To run a program on a graph file, type pregel-run PROGRAM FILE."
        )
    return content
