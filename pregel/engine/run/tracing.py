"""Follows chosen vertices through a run, from outside the program, so that it works in both modes."""

import copy
import enum
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pregel.engine.compute.fields import RankFrame
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.frame.active import AWAKE
from pregel.engine.outcome import Observer
from pregel.engine.state.columns import Columns
from pregel.engine.user_errors import users_ids
from pregel.io.composite.ordering import in_order as sorted_items
from pregel.io.composite.ordering import name_of_member, sort_key
from pregel.program.shapes import Field, Shape

Namer = Callable[[int], Any]  # from an id to the user's own
EdgeKey = int | tuple[int, int]  # the id at an edge's other end, and for a repeat, how many come before it
ENDINGS = ("stays awake", "halts", "retires")  # by status
_SHOWN_MESSAGES = 20
_ANY = Field("", object)


class Watcher:
    """Called on every rank, round each superstep's computing."""

    def before(self, engine: RankEngine) -> None:
        pass

    def after(self, engine: RankEngine) -> None:
        pass

    def graph_changed(self, engine: RankEngine) -> None:
        pass


def messages_for(engine: RankEngine, slot: int) -> list[Any]:
    """What is in a vertex's inbox, as plain Python values. Those that are combined late are all still there."""
    f, codec = engine.frame, engine.codecs.message.interpreted
    start = slot if f.combines else f.inbox_starts[slot]
    stored = [codec.read(f.inbox, (start + index) * codec.width) for index in range(f.inbox_counts[slot])]
    return [detached(engine.codecs.message.shape.whole, codec.decode(f, message)) for message in stored]


def edges_by_key(f: RankFrame, slot: int) -> dict[EdgeKey, int]:
    """A vertex's half-edges, those that have been removed included."""
    half_edges: dict[EdgeKey, int] = {}
    for half_edge in range(f.offsets[slot], f.offsets[slot] + f.degrees[slot]):
        id = f.ids[f.targets[half_edge]]
        half_edges[(id, half_edge - half_edges[id]) if id in half_edges else id] = half_edge
    return half_edges


def describe_edge(key: EdgeKey, name: Namer) -> str:
    return f"{name(key[0])!r} (repeat {key[1]})" if isinstance(key, tuple) else repr(name(key))


def edge_messages_for(engine: RankEngine, slot: int) -> dict[EdgeKey, Any]:
    """What a vertex's edges are about to receive."""
    f, codec = engine.frame, engine.codecs.edge_message.interpreted
    if not codec.declared:
        return {}
    notified = {key: half_edge for key, half_edge in edges_by_key(f, slot).items() if f.edge_inbox_flags[half_edge]}
    return copy.deepcopy({key: codec.read(f.edge_inbox, at * codec.width) for key, at in notified.items()})


def state_of(columns: Columns, index: int) -> dict[str, Any]:
    """The fields of one vertex, or of one half-edge."""
    return {
        name: None if name in columns.absent and columns.absent[name][index] else _cell(columns, name, index)
        for name in columns.fields
    }


def _cell(columns: Columns, name: str, index: int) -> Any:
    values = columns.read(name, slice(index, index + 1))
    return values.tolist()[0] if values.ndim == 1 else values[0].copy()


def detached(field: Field, message: Any) -> Any:
    """A message without views of the inbox. A list that was read as an array is a list again."""
    if field.has_members and message is not None:
        members = map(detached, field.items, message)
        return field.record._make(members) if field.record else tuple(members)
    if not isinstance(message, np.ndarray):
        return message
    return message.tolist() if field.read_as_array or field.written_as == "object" else message.copy()


def in_order(values: Iterable[Any]) -> list[Any]:
    """In an order that does not depend on how they were delivered."""
    return sorted(values, key=sort_key)


def describe_value(shape: Shape, value: Any, name: Namer) -> str:
    return described(shape.whole, value, name)


def described(field: Field, value: Any, name: Namer) -> str:
    """Much as `repr`, but with the user's ids, with arrays as lists, and with sets and dicts sorted."""
    if isinstance(value, np.ndarray):
        # The digits of a float32 that say no more than it holds.
        value = (value.astype(str).astype(float) if value.dtype.kind == "f" else value).tolist()
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{name_of_member(value)}"
    if field.is_id and isinstance(value, int | np.integer):
        return repr(name(int(value)))
    if type(value) is dict or (field.kind is dict and isinstance(value, dict)):
        key, item = field.items if field.kind is dict else (_ANY, _ANY)
        pairs = (f"{described(key, each, name)}: {described(item, value[each], name)}" for each in sorted_items(value))
        return f"{{{', '.join(pairs)}}}"
    if not (type(value) in (list, set, frozenset) or isinstance(value, tuple)):
        return repr(value)
    items = sorted_items(value) if isinstance(value, set | frozenset) else value
    fields = itertools.chain(field.items, itertools.repeat(field.items[-1] if field.items else _ANY))
    texts = [described(each, item, name) for each, item in zip(fields, items, strict=False)]
    if record := field.record or (hasattr(value, "_fields") and type(value)):
        return f"{record.__name__}({', '.join(map('{}={}'.format, record._fields, texts))})"
    if isinstance(value, tuple):
        return f"({', '.join(texts)}{',' * (len(texts) == 1)})"
    return f"[{', '.join(texts)}]" if isinstance(value, list) else f"{{{', '.join(texts)}}}" if texts else "set()"


def describe_messages(shape: Shape, messages: list[Any], name: Namer) -> str:
    return f"[{abridged(messages, lambda message: describe_value(shape, message, name))}]"


def describe_edge_messages(shape: Shape, messages: Mapping[EdgeKey, Any], name: Namer) -> str:
    def describe(key: EdgeKey) -> str:
        return f"{describe_edge(key, name)}: {describe_value(shape, messages[key], name)}"

    return f"{{{abridged(list(messages), describe)}}}"


def describe_state(title: str, fields: Iterable[Field], state: Mapping[str, Any], name: Namer) -> str:
    return f"{title}({', '.join(f'{field.name}={described(field, state[field.name], name)}' for field in fields)})"


def abridged(items: list[Any], describe: Callable[[Any], str]) -> str:
    rest = len(items) - _SHOWN_MESSAGES
    return ", ".join([*map(describe, items[:_SHOWN_MESSAGES]), *[f"and {rest} more"] * (rest > 0)])


def _state_text(engine: RankEngine, slot: int, name: Namer = int) -> str:
    return describe_state("State", engine.stage.declaration.state, state_of(engine.state, slot), name)


class Tracer(Watcher):
    """A line for each superstep in which a chosen vertex runs, or is changed in its sleep by `on_intersection`."""

    def __init__(self, ids: list[int], observer: Observer) -> None:
        self._ids, self._observer = np.array(ids, np.int64), observer
        self._received: dict[int, tuple[list[Any], dict[EdgeKey, Any]]] = {}
        self._asleep: dict[int, str] = {}

    def before(self, engine: RankEngine) -> None:
        self._received, self._asleep = {}, {}
        for slot in engine.slots_of(self._ids).tolist():
            if slot >= 0 and engine.frame.status[slot] == AWAKE:
                self._received[slot] = in_order(messages_for(engine, slot)), edge_messages_for(engine, slot)
            elif slot >= 0:
                self._asleep[slot] = _state_text(engine, slot)

    def after(self, engine: RankEngine) -> None:
        changed = [slot for slot, state in self._asleep.items() if state != _state_text(engine, slot)]
        slots = [*self._received, *changed]
        # Looking up text ids is collective, so one pass finds which are needed and a second uses them.
        needed: list[int] = []
        for slot in slots:
            self._line(engine, slot, needed.append)
        names = dict(zip(needed, users_ids(engine.partition, needed), strict=True))
        lines = [(engine.frame.ids[slot], self._line(engine, slot, names.get)) for slot in slots]
        for _, line in sorted(map(tuple, sum(engine.comm.allgather(lines, "a trace"), []))):
            self._observer.trace(line)

    def _line(self, engine: RankEngine, slot: int, name: Namer) -> str:
        f, declaration = engine.frame, engine.stage.declaration
        heading = f"{declaration.name} superstep {f.superstep}, vertex {name(f.ids[slot])!r}"
        state = _state_text(engine, slot, name)
        if slot not in self._received:
            return f"{heading}: on_intersection -> {state}"
        messages, edge_messages = self._received[slot]
        received = f"messages {describe_messages(engine.codecs.message.shape, messages, name)}"
        if edge_messages:
            shape = engine.codecs.edge_message.shape
            received += f", edge messages {describe_edge_messages(shape, edge_messages, name)}"
        return f"{heading}: {received} -> {state}, {ENDINGS[f.status[slot]]}"
