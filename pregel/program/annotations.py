"""Reading the type annotations of users' classes."""

import collections.abc
import importlib
import inspect
import sys
import types
import typing
import weakref
from typing import Any

from pregel.errors import InputError
from pregel.program.ids import VertexId, is_vertex_id

# Of classes that were copied from another process without their modules, as they were evaluated there.
received_annotations: weakref.WeakKeyDictionary[type, dict[str, Any]] = weakref.WeakKeyDictionary()
_CONTAINERS: dict[Any, type] = {kind: kind for kind in (list, set, frozenset, dict, tuple)}
_CONTAINERS |= {collections.abc.Sequence: list, collections.abc.Set: set, collections.abc.Mapping: dict}


def annotations_of(cls: type, outer: type | None = None) -> dict[str, Any]:
    """A class's own annotations, evaluated. `outer` is the program that it may be nested in."""
    if cls in received_annotations:
        return received_annotations[cls]
    module = sys.modules.get(cls.__module__)
    # A class made in a function or by exec has no module to find our names in.
    scope = {"VertexId": VertexId, **vars(typing), **vars(module or types), **vars(outer or cls)}
    found = {}
    for name, annotation in written_annotations(cls).items():
        text = annotation.__forward_arg__ if isinstance(annotation, typing.ForwardRef) else annotation
        try:
            found[name] = eval(text, _without_fields(scope, cls)) if isinstance(text, str) else text
        except Exception as error:
            raise InputError(
                f"the annotation '{text}' of {cls.__qualname__}.{name} cannot be evaluated: {error}. "
                "Import the names in it at the top of the file."
            ) from None
    return found


def written_annotations(cls: type) -> dict[str, Any]:
    """A class's own annotations, some perhaps as text."""
    try:
        return inspect.get_annotations(cls)
    except Exception:
        if sys.version_info < (3, 14):
            raise
        # From Python 3.14 they are evaluated only now. As text, the one at fault can be named.
        annotationlib = importlib.import_module("annotationlib")
        return annotationlib.get_annotations(cls, format=annotationlib.Format.STRING)


def _without_fields(scope: dict[str, Any], cls: type) -> dict[str, Any]:
    """A field called `float` or `list` must not hide the type."""
    fields = written_annotations(cls)
    return {name: value for name, value in scope.items() if name not in fields}


def split_optional(annotation: Any) -> tuple[Any, bool]:
    """`(X, True)` for `X | None`; otherwise the annotation and False."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        others = [member for member in typing.get_args(annotation) if member is not type(None)]
        if len(others) == 1:
            return others[0], True
    return annotation, False


def element_of(annotation: Any) -> Any:
    """X for `list[X]`, `Sequence[X]` and `tuple[X, ...]`; otherwise None."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (list, collections.abc.Sequence) or (origin is tuple and arguments[1:] == (...,)):
        return arguments[0] if arguments else None
    return None


def container_of(annotation: Any) -> tuple[type | None, tuple[Any, ...]]:
    """The class and the arguments of a list, set, frozenset, dict or tuple whose items are annotated."""
    kind, arguments = _CONTAINERS.get(typing.get_origin(annotation)), typing.get_args(annotation)
    is_complete = len(arguments) == (2 if kind is dict else 1) or (kind is tuple and len(arguments) > 1)
    return (kind, arguments) if kind and is_complete else (None, ())


def is_array(annotation: Any) -> bool:
    """Whether it is `np.ndarray` or `NDArray[...]`, without importing NumPy."""
    origin = typing.get_origin(annotation) or annotation
    origin = getattr(origin, "__value__", origin)  # in newer NumPy, NDArray is an alias
    return "numpy" in sys.modules and (typing.get_origin(origin) or origin) is sys.modules["numpy"].ndarray


def is_record(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, tuple) and hasattr(annotation, "_fields")


def describe(annotation: Any) -> str:
    """An annotation as its author wrote it."""
    inner, optional = split_optional(annotation)
    if optional:
        return f"{describe(inner)} | None"
    if element_of(annotation) is not None:
        return f"list[{describe(element_of(annotation))}]"
    if (kind := container_of(annotation)[0]) is not None:
        return f"{kind.__name__}[{', '.join(map(describe, typing.get_args(annotation)))}]"
    if typing.get_origin(annotation) is typing.Literal:
        return " | ".join(map(str, typing.get_args(annotation)))
    if is_vertex_id(annotation):
        return "VertexId"
    return annotation.__name__ if isinstance(annotation, type) else str(annotation)
