"""Saves and restores the master's state: the attributes of a program that have changed since it was made."""

import contextlib
import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pregel.engine.checkpoints.dependencies import Dependencies
from pregel.engine.checkpoints.digests import digest, digest_value
from pregel.engine.checkpoints.values import Decoder, Encoder, Unsavable
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.stages import Stage


class MasterState:
    """Make it before the program has run."""

    def __init__(self, stage: Stage, dependencies: Dependencies) -> None:
        self._stage, self._dependencies, self._classes = stage, dependencies, dependencies.classes
        self._initial = {name: (item, self._digest(item)) for name, item in self._attributes().items()}

    def capture(self, engine: RankEngine) -> dict[str, Any]:
        """Collective. The key "gaps" has a warning for each thing that a resumed run would not get back."""
        program, attributes = self._stage.declaration.name, self._attributes()
        changed = self._to_save(attributes)
        encoder = Encoder(self._classes, {name: attributes[name] for name in attributes.keys() - changed.keys()})
        values, warnings = {}, []
        for name, item in changed.items():
            try:
                if _overlaps(item, _arrays_of(engine)):
                    raise Unsavable("an array of this rank's share")
                others = (other for other in attributes.values() if other is not item)
                if _overlaps(item, others) and item.base is not None:
                    raise Unsavable("a view of another attribute's array")
                values[name] = encoder.encode(item)
            except Unsavable as what:
                warnings.append(
                    f"{program}.{name} holds {what}, which a checkpoint cannot keep, so a resumed run goes on without "
                    "it. Keep numbers, text, containers or arrays there."
                )
        warnings += [
            f"{program} changes the global variable {name}, which a checkpoint does not keep. If the answer depends "
            "on it, make it an attribute of the program."
            for name in self._dependencies.changed_globals()
        ]
        digests = {name: digest_value(changed[name]) for name in values} if engine.comm.size > 1 else {}
        by_rank = engine.comm.allgather([digests, warnings], "the master's state")
        for name in sorted({name for theirs, _ in by_rank for name, _ in theirs.items() ^ by_rank[0][0].items()}):
            by_rank[0][1].append(
                f"{program}.{name} differs between ranks, and a checkpoint keeps only rank 0's. If the answer depends "
                "on it, keep it in State or in an aggregator."
            )
        warnings = list(dict.fromkeys(text for _, theirs in by_rank for text in theirs))
        return {"values": values, "deleted": sorted(self._initial.keys() - attributes.keys()), "gaps": warnings}

    def restore(self, saved: dict[str, Any]) -> dict[str, Any]:
        """Returns the attributes to set."""
        decoder = Decoder(self._classes, self._attributes())
        for name in saved["deleted"]:
            vars(self._stage.program).pop(name, None)
        return {name: decoder.decode(value) for name, value in saved["values"].items()}

    def _attributes(self) -> dict[str, Any]:
        """The program's attributes and its class's, since an array or a random generator there is changed in place."""
        program = self._stage.program
        inherited = {
            name: item
            for cls in type(program).__mro__[-2::-1]
            for name, item in vars(cls).copy().items()
            if name[:2] != "__" and not callable(item) and not hasattr(item, "__get__")
        }
        aggregators = self._stage.declaration.aggregators
        return {name: item for name, item in (inherited | vars(program)).items() if name not in aggregators}

    def _to_save(self, attributes: dict[str, Any]) -> dict[str, Any]:
        """The attributes that have changed, and those that share a mutable part with one, so that it stays shared."""
        changed = {name for name, item in attributes.items() if self._has_changed(name, item)}
        parts = {name: self._mutable_parts(item) for name, item in attributes.items()}
        reached = set().union(*(parts[name] for name in changed))
        return {
            name: item for name, item in attributes.items() if name in changed or reached & (parts[name] - {id(item)})
        }

    def _mutable_parts(self, item: Any) -> set[int]:
        encoder = Encoder(self._classes)
        with contextlib.suppress(Unsavable):
            encoder.encode(item)
        return encoder.mutable_parts()

    def _has_changed(self, name: str, item: Any) -> bool:
        if name not in self._initial or item is not self._initial[name][0]:
            return True
        may_have_advanced = isinstance(item, Iterator) and not isinstance(item, io.IOBase)
        return may_have_advanced or self._digest(item) != self._initial[name][1]

    def _digest(self, item: Any) -> str:
        try:
            return digest(Encoder(self._classes).encode(item))  # unlike `digest_value`, this sees order
        except Unsavable:
            return digest_value(item)


def _arrays_of(engine: RankEngine) -> list[np.ndarray]:
    graph, columns = engine.graph, [*engine.state.cells.values(), *engine.edge_state.cells.values()]
    return [*columns, graph.ids, graph.outgoing.offsets, graph.outgoing.slots]


def _overlaps(item: Any, others: Iterable[Any]) -> bool:
    arrays = (other for other in others if isinstance(other, np.ndarray))
    return isinstance(item, np.ndarray) and any(np.shares_memory(item, array) for array in arrays)
