"""Warnings for a program that quietly ignores a part of the input, which `EdgeData` would let it see."""

from collections.abc import Iterator, Sequence

from pregel.engine.stages import Stage
from pregel.graph.local import LocalGraph
from pregel.graph.partition import GraphPartition
from pregel.io.edge_data import columns_named
from pregel.io.wording import counted, shown


def input_warnings(
    partition: GraphPartition, graph: LocalGraph, stage: Stage, earlier: Sequence[Stage]
) -> Iterator[str]:
    declared = stage.declaration
    if type(stage.program).__module__.startswith("pregel.algorithms."):  # users cannot change those
        return
    given = {field.name for other in earlier for field in other.declaration.edge_state}
    given |= {field.name for field in declared.edge_data}
    given |= {"weight"} if stage.program.weighted else set()  # it can copy edge.weight
    for field in declared.edge_state:
        if field.is_public and field.name not in given and (found := columns_named(field.name, partition.columns)):
            yield (
                f"{declared.name}.EdgeState.{field.name} starts from its default, not from the input's column "
                f"{shown(partition.columns[found[0]])}. To read that column, declare the field in `class EdgeData` "
                f"and use edge.data.{field.name}. Otherwise rename the field to silence this."
            )
    if partition.keep_duplicates and graph.total_repeats and not stage.program.merge_repeats:
        yield (
            f"The job says duplicates: keep, but {declared.name} uses EdgeState, remove, notify or intersect, so "
            f"{counted(graph.total_repeats, 'repeated edge')} had to be merged. To keep repeats apart, name a column "
            "of the input in `class EdgeData`. Otherwise set `merge_repeats = True` to silence this."
        )
