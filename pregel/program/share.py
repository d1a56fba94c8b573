"""What `before_supersteps` and `after_supersteps` see, as a type for annotations. The engine supplies the object."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import numpy as np


class Share(Protocol):
    """One rank's vertices and their edges, as NumPy arrays.

    A vertex's place is its index in these arrays. Places from `len(ids)` on stand for ghosts: other ranks' vertices
    at the ends of our edges. A collective method must be called by every rank, in the same order.
    """

    num_vertices: int  # on all ranks
    num_places: int  # on this rank, ghosts included
    ids: np.ndarray
    state: Mapping[str, np.ndarray]  # a writable column for each field of State; masked arrays for `X | None`
    offsets: np.ndarray  # the edges of place p are offsets[p]:offsets[p + 1]
    targets: np.ndarray  # a place for each edge
    edge_state: Mapping[str, np.ndarray]

    @property
    def weights(self) -> np.ndarray: ...

    @property
    def rows(self) -> Mapping[str, np.ndarray]:
        """The columns of the rows that were emitted on this rank."""

    def emit(self, *columns: Any) -> None:
        """Add many rows to the result: an array or a single value for each field of Row."""

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        """Collective: a value for each of our vertices, extended by each ghost's value on its own rank."""

    def fetch(self, values: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Collective: what `values` holds for these ids, on whichever ranks own them."""

    def combine(self, into: np.ndarray, ids: np.ndarray, values: Any, combiner: Any) -> None:
        """Collective: combine each value into `into` at that id's place on its rank, with Sum, Min or Max."""

    def allgather(self, item: Any) -> list[Any]:
        """Collective: each rank's small value, made of numbers, text, lists and dicts."""

    def names(self, ids: Sequence[int] | np.ndarray) -> list[Any]:
        """Collective: these ids as the user wrote them."""

    def warn(self, text: str) -> None:
        """Tell the user something, once however many ranks say it."""
