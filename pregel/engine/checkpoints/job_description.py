"""Describes a job for its checkpoints' manifests, and says how a checkpoint's job differs from this one."""

import functools
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pregel.engine.checkpoints.dependencies import Dependencies
from pregel.engine.checkpoints.digests import digest, digest_value
from pregel.engine.checkpoints.manifest import Manifest
from pregel.engine.settings import Settings
from pregel.engine.stages import Stage
from pregel.graph.partition import GraphPartition
from pregel.graph.table import Table
from pregel.program.annotations import split_optional
from pregel.program.declaration import ValueSpec
from pregel.program.parameters import Parameter, parameters_of
from pregel.program.shapes import Field
from pregel.program.vertex_program import VertexProgram

_HOOKS = ("before_supersteps", "compute", "on_intersection", "master")
_LONGEST_SHOWN = 60


class JobDescription:
    """Making one is collective, and must be done before the programs run. Only rank 0 may call its methods."""

    def __init__(
        self, partition: GraphPartition, stages: list[Stage], settings: Settings, initial: Table | None
    ) -> None:
        self._stages, self._limit = stages, settings.max_supersteps
        self.dependencies = [Dependencies(stage, _HOOKS) for stage in stages]
        self.record: dict[str, Any] = {
            "graph": {
                "digest": partition.digest(),
                "vertices": partition.total_vertices,
                "directed": partition.directed,
            },
            "vertex_table": None if initial is None else _digest_table(partition, initial),
            "seed": settings.seed,
            "programs": list(map(_describe, stages, self.dependencies)) if partition.comm.rank == 0 else [],
        }

    def differences(self, manifest: Manifest) -> list[str]:
        """Why this job cannot resume from a checkpoint, as clauses in which "it" is the checkpoint. Empty if it can."""
        saved, ours, position = manifest["job"], self.record, manifest["position"]
        found = []
        if saved["graph"]["digest"] != ours["graph"]["digest"]:
            found.append(f"its input was another graph ({_graph_difference(saved['graph'], ours['graph'])})")
        if saved["vertex_table"] != ours["vertex_table"]:
            found.append("its input had another table of vertex state (input.state)")
        theirs, mine = (" then ".join(program["name"] for program in job["programs"]) for job in (saved, ours))
        if theirs != mine:
            found.append(f"its program was {theirs}, not {mine}")
        for index, stage in enumerate(self._stages if theirs == mine else ()):
            pair = saved["programs"][index], ours["programs"][index]
            found += _program_differences(stage, *pair, has_ended=index < position["stage"])
        if saved["seed"] != ours["seed"]:
            found.append(f"its seed was {saved['seed']}, not {ours['seed']}")
        return found + list(self._limit_difference(position))

    def warnings(self, manifest: Manifest) -> list[str]:
        """The differences that may not matter, and so do not prevent resuming."""
        return [
            f"{name}, which {ours['name']} reads, had another value when the checkpoint was made. If the answer "
            "depends on it, run again without --resume."
            for saved, ours in zip(manifest["job"]["programs"], self.record["programs"], strict=True)
            for name in _unequal(saved["computed"], ours["computed"])
        ]

    def _limit_difference(self, position: dict[str, Any]) -> Iterator[str]:
        """The limit may change, as long as the run so far would have been the same."""
        cut = position["summary"].get("stopped_at_superstep_limit")
        if cut is not None and cut != self._limit:
            yield f"an earlier program of its chain was cut short by max_supersteps {cut}"
        elif self._limit:
            longest = max([position["superstep"], *(step["superstep"] + 1 for step in position["steps"])])
            if longest > self._limit:
                yield f"it has run {longest} supersteps, more than max_supersteps {self._limit}"


def former_defaults_of(program: VertexProgram) -> dict[str, Any]:
    return getattr(program, "former_defaults", {})


def _describe(stage: Stage, dependencies: Dependencies) -> dict[str, Any]:
    declaration, view = stage.declaration, stage.view
    layout = {
        "State": _fields(sorted(declaration.state, key=lambda field: field.name)),
        "EdgeState": _fields(sorted(declaration.edge_state, key=lambda field: field.name)),
        "message": _value_spec(declaration.message),
        "edge_message": _value_spec(declaration.edge_message),
        "Row": _value_spec(declaration.row),
        "aggregators": "; ".join(
            f"{name}: {_value_spec(each)}" for name, each in sorted(declaration.aggregators.items())
        ),
        "undirected": str(view.undirected),
        "ignore_loops": str(not view.loops),
        "merge_repeats": str(view.simple),
        "repeated_weights": view.weights or "",
    }
    if declaration.edge_data:
        layout["EdgeData"] = ", ".join(map(str, declaration.edge_data))
    parameters = {
        name: _parameter(parameter, getattr(stage.program, name, None))
        for name, parameter in parameters_of(type(stage.program)).items()
    }
    code, computed = dependencies.digests()
    ending, _ = Dependencies(stage, ["after_supersteps"]).digests()
    described = {"parameters": parameters, "layout": layout, "code": code, "ending": ending, "computed": computed}
    return {"name": declaration.name, **described}


def _fields(fields: Iterable[Field]) -> str:
    def annotation(field: Field) -> str:
        # Whatever else a private field is annotated as, the interpreter lets it hold any object.
        return field.annotation() if field.is_public or field.is_number else "object"

    return ", ".join(f"{field.name}: {annotation(field)}".removeprefix(": ") for field in fields)


def _value_spec(spec: ValueSpec) -> str:
    combined = f" combined by {spec.combiner.__name__}" if spec.combiner else ""
    return _fields(spec.shape.fields) + combined if spec.shape else ""


def _parameter(parameter: Parameter, value: Any) -> list[str]:
    """A digest, and text to show. A value counts the same from a job file, a command line and Python."""
    is_list = isinstance(value, list | tuple)
    if parameter.holds_ids and value is not None:
        value = [str(id) for id in value] if is_list else str(value)
    elif type(value) is int and split_optional(parameter.annotation)[0] is float:
        value = float(value)
    shown = repr(value)
    return [digest_value(value), shown if len(shown) <= _LONGEST_SHOWN else shown[:_LONGEST_SHOWN] + "..."]


def _program_differences(stage: Stage, saved: dict[str, Any], ours: dict[str, Any], has_ended: bool) -> list[str]:
    name, found = ours["name"], []
    for key, parameter in parameters_of(type(stage.program)).items():
        # A later release may add a parameter. Its default does what was done before, unless it has a former one.
        implied = former_defaults_of(stage.program).get(key, parameter.default)
        then, now = saved["parameters"].get(key) or _parameter(parameter, implied), ours["parameters"][key]
        if then[0] != now[0]:
            change = "different" if then[1] == now[1] else f"{then[1]}, not {now[1]}"
            found.append(f"the parameter '{key}' of {name} was {change}")
    for key in _unequal(saved["layout"], ours["layout"]):
        then, now = (program["layout"].get(key) or "none" for program in (saved, ours))
        found.append(f"the program {name} had another {key} ({then}, not {now})")
    # What has not run yet may be mended: a mistake in after_supersteps shows only when all the work is done.
    edited = {
        key: None
        for part in ("code", "ending")[: 1 + has_ended]
        for key in _unequal(saved[part], ours[part])
        if set(saved[part].get(key, ())).isdisjoint(ours[part].get(key, ()))
        # On Python 3.14, the first release also recorded all that a class's annotations lead to.
        and (key in ours[part] or "__annotate__" not in saved[part])
    }
    if edited:
        found.append(f"the program {name} had other code or values for {', '.join(list(edited)[:5])}")
    return found


def _unequal(saved: dict[str, Any], ours: dict[str, Any]) -> list[str]:
    return [key for key in saved | ours if saved.get(key) != ours.get(key)]


def _graph_difference(saved: dict[str, Any], ours: dict[str, Any]) -> str:
    if saved["vertices"] != ours["vertices"]:
        return f"{saved['vertices']:,} vertices, not {ours['vertices']:,}"
    if saved["directed"] != ours["directed"]:
        return "a directed one" if saved["directed"] else "an undirected one"
    return "as many vertices, but other ids, edges, weights, edge data or handling of duplicates"


def _digest_table(partition: GraphPartition, table: Table) -> str:
    """Collective: a sum of a hash for each row, so that neither order nor ranks matter."""
    names = sorted(table.columns)
    hashes = np.zeros(len(table.columns["id"]), np.uint64)
    for name in names:
        column = table.columns[name]
        if column.dtype == object or column.ndim > 1:
            column = np.array([int(digest_value(cell)[:15], 16) for cell in column], np.int64)
        words = column.astype(np.float64 if column.dtype.kind == "f" else np.int64).view(np.uint64)
        absent = table.missing.get(name, np.zeros(len(words), bool))
        hashes = functools.reduce(_mixed, [zlib.crc32(column.dtype.kind.encode()), absent, words * ~absent], hashes)
    return digest(names, partition.comm.sum(int(hashes.sum())) % 2**64)


def _mixed(hashes: np.ndarray, words: Any) -> np.ndarray:
    hashes = (hashes ^ words) + np.uint64(1)
    for _ in range(2):
        hashes = (hashes ^ (hashes >> 32)) * np.uint64(0xD6E8FEB86659FD93)
    return hashes ^ (hashes >> 32)
