"""The Numba type that compiled code sees for each declared type, and making an empty container of one."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof
from numba.core import types
from numba.np.numpy_support import from_dtype

from pregel.compile.lowlevel.conversions import NUMBA_TYPES
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import native, refusal
from pregel.compile.types.dicts import allowing_lists_in_dicts
from pregel.program.shapes import Field, members_of

_CONTAINERS: dict[type, Any] = {list: types.List, set: types.Set, dict: types.DictType}


def why_not_compiled(field: Field) -> str | None:
    """What in a type only the interpreter can hold, if anything."""
    if field.kind is dict and isinstance(field.default, dict) and type(field.default) is not dict:
        return f"a {type(field.default).__name__}"
    for part in field.parts():
        if part.kind is object:
            return f"Python objects ({part.written_as})" if part.written_as not in ("", "object") else "Python objects"
        if part.kind is frozenset or part.variadic:
            return f"a {part.annotation()} (a {'list' if part.variadic else 'set'} would compile)"
        if part.kind is np.ndarray and part.dtype.kind == "f" and part.dtype.itemsize not in (4, 8):
            return f"an array of {part.dtype}"
    return None


def compiled_type(field: Field) -> types.Type:
    if obstacle := why_not_compiled(field):
        raise refusal(f"compiled code cannot hold {obstacle}")
    kind, items = field.kind, [compiled_type(item) for item in field.items]
    if field.is_number:
        found = NUMBA_TYPES[kind]
    elif field.is_enum:
        found = typeof(members_of(kind)[0])
    elif kind is np.ndarray:
        found = types.Array(from_dtype(field.dtype), len(field.shape), "C")
    elif kind is tuple:
        found = types.BaseTuple.from_types(items, field.record)
    else:
        with allowing_lists_in_dicts():
            found = types.unicode_type if kind is str else _CONTAINERS[kind](*items)
    return types.Optional(found) if field.optional else found


@functools.cache
def maker_of(container: Field) -> Callable[[int], Any]:
    """A compiled function that makes an empty list, set or dict with room for so many items."""
    from numba.cpython.listobj import ListInstance
    from numba.cpython.setobj import SetInstance
    from numba.typed.dictobject import new_dict

    kind = compiled_type(container)
    if container.kind is dict:
        keys, values = kind.key_type, kind.value_type
        return inlined(lambda room: new_dict(keys, values, room))

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        if container.kind is list:
            return ListInstance.allocate(context, builder, kind, args[0]).value
        return SetInstance.allocate(
            context, builder, kind, SetInstance.choose_alloc_size(context, builder, *args)
        ).value

    return native(kind, emit)(lambda room: None)
