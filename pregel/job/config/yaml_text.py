"""YAML as plain data, within limits, with the line of each key. Nothing in it can make an object or run code."""

import re
from typing import Any

import yaml

from pregel.errors import InputError
from pregel.io.files.encoding import BYTE_ORDER_MARKS
from pregel.job.config.unquoted import Unquoted

MOST_BYTES = 1 << 20
MOST_DEPTH = 32
MOST_VALUES = 200_000  # with aliases expanded

_STANDARD_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_STANDARD_TAG + name for name in ("str", "int", "float", "bool", "null", "seq", "map")} | {None, "!"}
_LINE_START = re.compile(r"^[ \xa0-]*(\w+:[ \xa0]*)?", re.MULTILINE)
_WORDS_KEY = ("input", "missing")  # under which NULL is a word
_SPECIAL_NUMBERS = re.compile(r"([-+]?)\.(inf)", re.IGNORECASE)


def decode(content: bytes) -> str:
    """Bytes that are not UTF-8 become U+FFFD, which does no harm in a comment and is refused elsewhere."""
    unmarked = {(False, True): "utf-16-le", (True, False): "utf-16-be"}.get(
        (content[:1] == b"\0", content[1:2] == b"\0"), "utf-8-sig"
    )
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), unmarked)
    text = content.decode(encoding, "replace").rstrip("\x1a")
    # Text copied from a web page has no-break spaces, which YAML would take for part of a key.
    return _LINE_START.sub(lambda start: start[0].replace("\xa0", " "), text)


class Document:
    """`data` holds dicts, lists, None, `str` for quoted text and `Unquoted` for the rest."""

    def __init__(self, text: str, label: str, section: tuple[str, ...] = ()) -> None:
        """`section` is the key that the text is the value of, if it is not a whole job."""
        self._label, self._section = label, section
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many values it holds, and its depth
        self._values = 0
        self._deepest = 0
        self.lines: dict[tuple[str | int, ...], int] = {}
        self.data: Any = None
        try:
            self._events = yaml.parse(text, yaml.SafeLoader)
            for event in self._events:
                if isinstance(event, yaml.NodeEvent):
                    value = self._value(event, ())
                    if value is not None and self.data is not None:
                        raise self._error(event, "a second document starts here. Keep one job in a file.")
                    self.data = self.data if value is None else value
        except yaml.MarkedYAMLError as error:
            raise InputError(_syntax_error(label, text, error)) from None
        except (yaml.YAMLError, ValueError, OverflowError):
            raise InputError(f"{label} has characters that YAML does not allow. Is it a job file?") from None

    def _value(self, event: Any, key: tuple[str | int, ...]) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    event, f"*{event.anchor} names no finished anchor. Put text that starts with * in quotes."
                )
            value, size, depth = self._anchors[event.anchor]
            self._count(event, size, len(key) + depth)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {event.tag} is not allowed. A job holds only plain values.")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(key))
        if isinstance(event, yaml.ScalarEvent):
            path = (*self._section, *key)
            value = self._scalar(event, is_word=path[:2] == _WORDS_KEY and (len(path) > 2 or event.value != "null"))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key)
        else:
            value = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - values_before, self._deepest - len(key))
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _scalar(self, event: Any, is_word: bool) -> str | None:
        if "\ufffd" in event.value:
            raise self._error(event, "this is not UTF-8. Save the file as UTF-8.")
        if event.style or event.tag == _STANDARD_TAG + "str":
            return event.value
        if event.value in (("", "~") if is_word else ("", "~", "null", "Null", "NULL")):
            return None
        special = _SPECIAL_NUMBERS.fullmatch(event.value)
        return Unquoted(special[1] + special[2] if special else event.value.strip("\xa0"))

    def _sequence(self, key: tuple[str | int, ...]) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self.lines[(*key, len(items))] = _line_of(event)
            items.append(self._value(event, (*key, len(items))))
        return items

    def _mapping(self, key: tuple[str | int, ...]) -> dict[str, Any]:
        items: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            name = self._value(event, (*key, ""))
            if not isinstance(name, str):
                raise self._error(event, "a key must be a name.")
            if name in items:
                raise self._error(
                    event, f"'{name}' is given twice; line {self.lines[(*key, name)]} has it too. Keep one."
                )
            self.lines[(*key, name)] = _line_of(event)
            items[name] = self._value(next(self._events), (*key, name))
        merged = items.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise self._error(event, "<< can merge only mappings.")
            items = source | items
        return items

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MOST_DEPTH:
            raise self._error(event, f"values are nested more than {MOST_DEPTH} deep, which no job needs.")
        if self._values > MOST_VALUES:
            raise self._error(event, f"a job may hold at most {MOST_VALUES} values, counting what aliases repeat.")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._label}, line {_line_of(event)}: {problem}")


def _line_of(event: Any) -> int:
    return event.start_mark.line + 1


def _syntax_error(label: str, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    number = mark.line + 1 if mark else 1
    line = "".join(text.splitlines()[number - 1 : number])
    cure = "Check the indentation, and put a value that holds any of : # [ ] { } , * & ! % @ in single quotes."
    if "\t" in line:
        cure = "Use spaces, not tabs."
    elif line.startswith("```"):
        cure = "Remove the Markdown fence."
    elif "escape" in f"{error.context} {error.problem}":
        cure = "Put a value with backslashes in single quotes."
    begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"{label}, line {number}: this is not valid YAML: {error.problem}{begun}. {cure}"
