"""The annotation that marks an integer as a vertex's id."""

from typing import Annotated, Any

VertexId = Annotated[int, "VertexId"]
VertexId.__doc__ = """The type of a parameter or field that holds a vertex's id.

A program sees an integer. Parameters are given, and results written, in the user's own ids, which may be text.

>>> pregel.run("components", [("b", "a")])["component"].tolist()  # declared as `component: VertexId`
['a', 'a']
"""


def id_text(value: Any) -> str:
    """The text id that a Python object stands for, in a table or as a parameter."""
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return f"0x{value.hex()}"
    return str(_plain(value))


def _plain(value: Any) -> Any:
    """A tuple shows the repr of its items, which for NumPy's scalars includes their type."""
    if type(value) is tuple:
        return tuple(
            item.item() if type(item).__module__ == "numpy" and item.ndim == 0 else _plain(item) for item in value
        )
    return value


def is_vertex_id(annotation: Any) -> bool:
    return bool(annotation == VertexId)
