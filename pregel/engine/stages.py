"""Plans the stages that a job's programs run as, and the view of the graph that each needs."""

import types
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pregel.compile.code_walk import names_used
from pregel.compile.frontend.reach import SourceLine, calls_of, describe_lines, reachable_code
from pregel.compile.values.compiled_types import why_not_compiled
from pregel.errors import InputError, ProgramError
from pregel.graph.local import View
from pregel.program.declaration import Declaration
from pregel.program.edge_data import DataField, distinct_fields
from pregel.program.parameters import parameter_values
from pregel.program.vertex_program import VertexProgram

# A stage sees only the names in the user's code, so these list each member of `v` that reads in-edges or edits a graph.
_READS_IN_EDGES = frozenset({"in_edges", "in_degree", "send_to_in_neighbors"})
_EDITS = frozenset({"add_vertex", "remove_vertex", "add_edge", "remove_edge"})
_SENDS = ["send", "send_to_neighbors", "send_to_in_neighbors"]
Adapter = Callable[[VertexProgram], VertexProgram]  # gives what to plan in place of each program, at any depth


@dataclass
class Stage:
    """A program, and which of the engine's costly features it uses."""

    program: VertexProgram
    declaration: Declaration
    interpreted: bool
    code: list[types.CodeType]  # all that its vertices can run
    names: list[str]  # the attribute names in that code
    removes_edges: bool
    edits_graph: bool
    view: View
    obstacle: str | None  # why it is interpreted, if the job did not ask for that

    @property
    def sends_to_ids(self) -> bool:
        """False only if every mention of `send` is an edge's, with one argument."""
        return self.interpreted or any(self._calls_of_vertex_send())

    @property
    def vertices_halt(self) -> bool:
        return not {"vote_to_halt", "retire"}.isdisjoint(self.names)

    @property
    def is_likely_to_push(self) -> bool:
        """Where no vertex ever halts, they usually all broadcast, and the broadcasts are pulled."""
        sends_back = self.view.undirected and "send_to_in_neighbors" in self.names
        return (sends_back or "send_to_neighbors" in self.names) and self.vertices_halt

    def warnings(self) -> list[str]:
        """Warnings about what is allowed, but is usually a mistake."""
        declared = self.declaration
        shapes = [spec.shape for spec in (declared.message, declared.edge_message, declared.row) if spec.shape]
        fields = [*declared.state, *declared.edge_state, *(field for shape in shapes for field in shape.fields)]
        names = [field.name for field in fields] + [field.name for field in declared.edge_data]
        is_own_name = hasattr(self.program, "weight") or "weight" in names
        has_chosen = any("weighted" in vars(cls) for cls in type(self.program).__mro__ if cls is not VertexProgram)
        reads_weights = "weight" in self.names and not {"edges", "in_edges"}.isdisjoint(self.names)
        if not reads_weights or is_own_name or has_chosen or self.program.weighted:
            return []
        return [
            f"{declared.name} reads edge.weight, which is always 1 unless the class sets `weighted = True`. "
            "Set it to True, or to False to silence this."
        ]

    def lines_sending_to_ids(self) -> str:
        """The lines that may have sent a message to an id. None is recorded, but most programs have only a few."""
        return describe_lines(list(self._calls_of_vertex_send())[:4])

    def _calls_of_vertex_send(self) -> Iterator[SourceLine]:
        return calls_of(self.code, "send", lambda count: count != 1)


def plan_stages(programs: Sequence[VertexProgram], mode: str = "auto", adapt: Adapter | None = None) -> list[Stage]:
    """Expand chains into stages. A preparatory stage is skipped if it has run already and its columns are intact."""
    planned: list[VertexProgram] = []
    for program in programs:
        *preparations, last = _flattened(program, adapt)
        while preparations and _still_holds(preparations[0], planned):
            preparations.pop(0)
        planned += [*preparations, last]
    return [_stage(program, mode) for program in planned]


def check_programs(programs: Sequence[VertexProgram]) -> None:
    plan_stages(programs)


def needs_weights(programs: Sequence[VertexProgram]) -> bool:
    return any(stage.weighted for program in programs for stage in _flattened(program))


def wanted_data(programs: Sequence[VertexProgram]) -> tuple[DataField, ...]:
    stages = [stage for program in programs for stage in _flattened(program)]
    return distinct_fields(field for stage in stages for field in Declaration(stage).edge_data)


def _flattened(program: VertexProgram, adapt: Adapter | None = None) -> Iterator[VertexProgram]:
    if not isinstance(program, VertexProgram):
        raise InputError(f"{program!r} is not a vertex program. Give an instance of a subclass of VertexProgram.")
    program = adapt(program) if adapt else program
    stages = program.chained_programs()
    if not stages:
        raise InputError(f"{type(program).__name__}.chained_programs must return at least one program")
    for stage in stages:
        yield from [stage] if stage is program else _flattened(stage, adapt)


def _still_holds(program: VertexProgram, planned: list[VertexProgram]) -> bool:
    """Programs that only read a column of edges declare it too, so only vertices' columns count as overwritten."""
    for earlier in reversed(planned):
        if type(program) is type(earlier) and repr(parameter_values(program)) == repr(parameter_values(earlier)):
            return True
        if _columns(program) & _columns(earlier):
            break
    return False


def _columns(program: VertexProgram) -> set[str]:
    return {field.name for field in Declaration(program).state if field.is_public}


def _stage(program: VertexProgram, mode: str) -> Stage:
    declaration = Declaration(program)
    code = reachable_code(program, ["compute", "on_intersection"])
    obstacle = None if mode == "python" else _declared_obstacle(declaration, code)
    if obstacle and mode == "compiled" and not declaration.sends_objects:  # which asks for the interpreter by itself
        raise ProgramError(
            f"the program cannot be compiled: {obstacle}\n"
            'Change that type, or run the program interpreted, with --mode python (from Python, mode="python").'
        )
    interpreted = mode == "python" or obstacle is not None
    names = list(dict.fromkeys(["compute", "on_intersection", *names_used(*code)]))
    removes = any(calls_of(code, "remove", lambda count: count == 0))
    by_edge = removes or declaration.edge_state or declaration.edge_message.shape or declaration.intersects
    view = View(
        undirected=bool(program.undirected),
        loops=not program.ignore_loops,
        weights=program.repeated_weights if program.weighted else None,  # type: ignore[arg-type]
        directions=interpreted or "outgoing" in names or "incoming" in names,
        in_weights=bool(program.weighted) and (interpreted or "in_edges" in names),
        simple=bool(by_edge or program.merge_repeats) and not declaration.edge_data,
        data=declaration.edge_data,
        in_data=bool(declaration.edge_data) and (interpreted or "in_edges" in names),
        repeat_numbers=bool(declaration.edge_data and by_edge),
    )
    # Removing an out-edge in place would leave its in-edge behind, so it becomes a change to the graph instead.
    rebuilds = removes and not program.undirected and not _READS_IN_EDGES.isdisjoint(names)
    edits = interpreted or rebuilds or not _EDITS.isdisjoint(names)
    return Stage(program, declaration, interpreted, code, names, removes and not rebuilds, edits, view, obstacle)


def _declared_obstacle(declaration: Declaration, code: list[types.CodeType]) -> str | None:
    """A type that only the interpreter can send or gather, with the first line that does so."""
    uses = [(declaration.message, _SENDS), (declaration.row, ["emit"])]
    for spec, methods in uses + [(spec, ["add"]) for spec in declaration.aggregators.values()]:
        if spec.shape is None or "compute" not in declaration.hooks:
            continue
        held = why_not_compiled(spec.shape.whole)
        if methods == ["add"] and spec.shape.varies_in_size:
            held = held or f"a {spec.shape.whole.annotation()}, whose size varies"
        if held:
            lines = [line for method in methods for line in calls_of(code, method, lambda _: True)]
            return f"{spec.label} holds {held}{describe_lines(lines[:1])}"
    return None
