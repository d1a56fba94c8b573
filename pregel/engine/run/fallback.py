"""Mode `auto`: a program that cannot be compiled is interpreted, with one warning."""

import dataclasses

from pregel.compile.types.buffers import move
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.stages import Stage
from pregel.errors import ProgramError

_REFUSAL = "the program cannot be compiled: "
_CHANGES_SHARED_VALUE = ("cannot be assigned here", "cannot assign a global", "cannot change a global")


def interpreted_instead(engine: RankEngine) -> Stage | None:
    """Collective: compile the program. If any rank cannot, returns its stage as an interpreted one."""
    refusal = None
    try:
        engine.compile()
    except ProgramError as error:
        refusal = str(error)
    # The ranks can differ, because `before_supersteps` may have left attributes of other types.
    refusal = next(filter(None, engine.comm.allgather(refusal, "the end of compiling")), None)
    if refusal is None:
        return None
    reason = "\n".join(line for line in refusal.removeprefix(_REFUSAL).split("\n") if 'mode="python"' not in line)
    return dataclasses.replace(engine.stage, interpreted=True, obstacle=reason)


def take_over(new: RankEngine, old: RankEngine) -> None:
    """Move what `before_supersteps` and the earlier programs have left. Neither engine has started."""
    new.state.copy_from(old.state)
    new.edge_state.copy_from(old.edge_state)
    move(new.frame.rows, old.frame.rows)
    old.pool.close()


def fallback_warning(stage: Stage) -> str:
    assert stage.obstacle is not None
    warning = (
        f"{stage.declaration.name} cannot be compiled, so it is interpreted, on one thread a rank. That is likely to "
        f"be 10 to 100 times slower. The reason: {stage.obstacle}\n"
    )
    if any(words in stage.obstacle for words in _CHANGES_SHARED_VALUE):
        warning += "Each rank changes its own copy of that value, so the answer may depend on the number of ranks. "
    return warning + 'To run it without this warning, give --mode python (from Python, mode="python").'
