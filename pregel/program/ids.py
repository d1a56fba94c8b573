"""The annotation that marks an integer as a vertex's id."""

from typing import Annotated, Any

VertexId = Annotated[int, "VertexId"]
VertexId.__doc__ = """The type of a parameter or field that holds a vertex's id.

A program sees an integer. Parameters are given, and results written, in the user's own ids, which may be text.

>>> pregel.run("components", [("b", "a")])["component"].tolist()  # declared as `component: VertexId`
['a', 'a']
"""


def is_vertex_id(annotation: Any) -> bool:
    return bool(annotation == VertexId)
