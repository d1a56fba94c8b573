"""Gathers and checks what a program's class declares, before any input is read."""

import difflib
import functools
import inspect
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pregel.errors import InputError
from pregel.program.aggregator import Aggregator
from pregel.program.combiners import BUILT_IN, Max, Min, Sum
from pregel.program.edge_data import data_fields
from pregel.program.parameters import parameters_of
from pregel.program.shapes import Field, Shape
from pregel.program.type_reader import TypeReader, with_lists_read_as_arrays
from pregel.program.vertex_program import VertexProgram

_SYNONYMS: list[tuple[Any, Any]] = [(min, Min), (max, Max), (sum, Sum), (operator.add, Sum)]
_SYNONYMS_FOR_ARRAYS: list[tuple[Any, Any]] = [(np.minimum, Min), (np.maximum, Max), (np.add, Sum)]
_MISNAMED = {"state": "State", "master_compute": "master", "combine": "combiner", "Message": "message"}
_ARGUMENTS = {
    "compute": "self, v, messages",
    "on_intersection": "self, v, edge, shared",
    "master": "self, run",
    "before_supersteps": "self, share",
    "after_supersteps": "self, share",
}


@dataclass(frozen=True)
class ValueSpec:
    """The shape and combiner of a program's messages, edge messages or rows, or of one of its aggregators."""

    label: str  # what errors call it
    shape: Shape | None  # None: the program declares none
    combiner: Callable[[Any, Any], Any] | None = None

    @property
    def has_users_combiner(self) -> bool:
        return self.combiner not in (None, *BUILT_IN)


class Declaration:
    def __init__(self, program: VertexProgram) -> None:
        self._program, cls = program, type(program)
        self.name = cls.__name__
        self.hooks = {name for name in _ARGUMENTS if getattr(cls, name) is not getattr(VertexProgram, name)}
        self.intersects = "on_intersection" in self.hooks
        self._check_hooks()
        self._types = TypeReader(program)
        self.state, self.edge_state = self._types.state("State"), self._types.state("EdgeState")
        self._types.take_arrays_from(self.state)
        self.edge_data = data_fields(getattr(program, "EdgeData", None), f"{self.name}.EdgeData", cls)
        self.message = self._value_spec("message", "combiner")
        if self.message.shape and not self.message.combiner:
            self.message = ValueSpec(self.message.label, with_lists_read_as_arrays(self.message.shape))
        self.edge_message = self._value_spec("edge_message", "edge_combiner")
        row = getattr(program, "Row", None)
        self.row = ValueSpec("Row", None if row is None else self._types.shape(row, f"{self.name}.Row"))
        found = inspect.getmembers_static(program, lambda item: isinstance(item, Aggregator))
        self.aggregators = {name: self._aggregator(name, aggregator) for name, aggregator in found}
        self._check_consistency()

    @property
    def sends_objects(self) -> bool:
        return self.message.shape is not None and self._program.message is object

    def _check_hooks(self) -> None:
        cls = type(self._program)
        for name in self.hooks:
            if not _takes(getattr(self._program, name), _ARGUMENTS[name].count(",")):
                raise InputError(f"{self.name}.{name} must be written `def {name}({_ARGUMENTS[name]})`")
        if inspect.isgeneratorfunction(cls.compute) or inspect.iscoroutinefunction(cls.compute):
            raise InputError(f"{self.name}.compute must be a plain method. Send messages with v.send, not yield.")
        if not self.hooks & {"compute", "before_supersteps"}:
            raise InputError(f"{self.name} has no compute method. Add `def compute({_ARGUMENTS['compute']})`.")

    def _value_spec(self, name: str, combiner_name: str) -> ValueSpec:
        declared = getattr(self._program, name)
        shape = None if declared is None else self._types.shape(declared, f"{self.name}.{name}")
        combiner = inspect.getattr_static(self._program, combiner_name)
        if combiner is None:
            return ValueSpec(f"the {name}", shape)
        if shape is None:
            raise InputError(
                f"{self.name} has a {combiner_name} but no {name} type. Add one, such as `{name} = float`."
            )
        return ValueSpec(f"the {name}", shape, self._combiner(combiner, shape, combiner_name))

    def _aggregator(self, name: str, aggregator: Aggregator) -> ValueSpec:
        label = f"the aggregator '{name}'"
        shape = self._types.shape(aggregator.kind, f"the type of {label}", aggregator.empty)
        return ValueSpec(label, shape, self._combiner(aggregator.combiner, shape, f"combiner of {label}"))

    def _combiner(self, combiner: Any, shape: Shape, role: str) -> Callable[[Any, Any], Any]:
        combiner = combiner.__func__ if isinstance(combiner, staticmethod) else combiner
        synonyms = _SYNONYMS + _SYNONYMS_FOR_ARRAYS * shape.whole.holds_arrays
        combiner = next((ours for theirs, ours in synonyms if combiner is theirs), combiner)
        if not callable(combiner) or (inspect.isfunction(combiner) and not _takes(combiner, 2)):
            raise InputError(
                f"the {role} of {self.name} must be Sum, Min, Max, Either or a function of two values, with no self"
            )
        if problem := _why_it_cannot_combine(combiner, shape.whole):
            raise InputError(f"the {role} of {self.name} {problem}")
        return combiner if inspect.isfunction(combiner) else _as_function(combiner)

    def _check_consistency(self) -> None:
        program, shape = self._program, self.edge_message.shape
        if shape and (shape.varies_in_size or shape.whole.holds_arrays):
            raise InputError(
                f"{self.name}.edge_message is {shape.whole.annotation()}, but must be a number, an enum, or a tuple "
                "or NamedTuple of these. Send anything else to the vertex, with edge.send."
            )
        if self.edge_message.shape and not self.edge_message.combiner:
            raise InputError(f"{self.name} has an edge_message but no edge_combiner. Add one, such as Sum.")
        if (self.edge_message.shape or self.intersects) and not program.undirected:
            raise InputError(f"{self.name} uses edge messages or intersections, and so must set `undirected = True`")
        if self.edge_data and program.merge_repeats:
            raise InputError(f"{self.name} has EdgeData, so each repeated edge keeps its values. Remove merge_repeats.")
        if self.row.shape and not self.row.shape.record:
            raise InputError(f"{self.name}.Row must be a NamedTuple class")
        if program.repeated_weights not in ("min", "max", "sum"):
            raise InputError(f'{self.name}.repeated_weights must be "min", "max" or "sum"')
        self._check_spelling()

    def _check_spelling(self) -> None:
        """`undirect = True` would otherwise do nothing, and give a wrong answer in silence."""
        cls = type(self._program)
        for name in ("message", "combiner", "edge_message", "edge_combiner"):
            if name in inspect.get_annotations(cls) and name not in vars(cls):
                raise InputError(f"{self.name}.{name} is declared with a colon. Write `{name} = ...` instead.")
        for wrong, right in _MISNAMED.items():
            is_idle = isinstance(vars(cls).get(wrong), type) if wrong == "state" else not _is_used(cls, wrong)
            if wrong in vars(cls) and is_idle and getattr(cls, right, None) is getattr(VertexProgram, right, None):
                raise InputError(f"{self.name}.{wrong} has no effect. Did you mean '{right}'?")
        settings = ["undirected", "weighted", "combiner", "edge_combiner", "repeated_weights", "ignore_loops"]
        for name in vars(cls).keys() - vars(VertexProgram).keys() - parameters_of(cls).keys():
            meant = difflib.get_close_matches(name, settings, n=1, cutoff=0.88)
            sense = ", with the opposite value" if name == "directed" else ""
            if meant and meant[0] not in vars(cls) and not _is_used(cls, name) and not name.startswith("_"):
                raise InputError(f"{self.name}.{name} has no effect. Did you mean '{meant[0]}'{sense}?")


def _why_it_cannot_combine(combiner: Any, field: Field) -> str | None:
    own = "Write a function of two values that merges them."
    if combiner is Sum and field.has_members:
        return next(filter(None, (_why_it_cannot_combine(Sum, item) for item in field.items)), None)
    if combiner is Sum and (field.kind is bool or (field.kind is np.ndarray and field.dtype.kind == "b")):
        return "cannot Sum a bool. Use int to count, or Max for 'any'."
    if combiner is Sum and (field.optional or field.is_enum or field.kind in (set, frozenset, dict)):
        return f"cannot Sum a {field.annotation()}. {own}"
    if combiner in (Min, Max) and field.kind is not np.ndarray:
        for part in field.parts():
            is_unordered = part.is_enum and not issubclass(part.kind, int | str)
            if is_unordered or part.optional or part.kind in (np.ndarray, set, frozenset, dict):
                return f"cannot find the {combiner.__name__} of a {field.annotation()}, which has no order. {own}"
    return None


def _is_used(cls: type, name: str) -> bool:
    """Whether the class's own code may read this attribute."""
    functions = [getattr(item, "__func__", item) for item in vars(cls).copy().values()]
    return any(name in function.__code__.co_names for function in functions if inspect.isfunction(function))


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    return True


@functools.cache
def _as_function(combiner: Any) -> Callable[[Any, Any], Any]:
    return lambda first, second: combiner(first, second)
