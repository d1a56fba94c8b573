"""The suites. Each has ROWS, its benchmarks by name, and may have its own `plot`. Its docstring heads its table."""

from types import ModuleType

from benchmarks.suites import (
    algorithms,
    changes,
    checkpoints,
    cluster,
    exchange,
    gnp,
    programs,
    real,
    scale,
    sweep,
    targets,
    workloads,
)

SUITES: dict[str, ModuleType] = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        targets,
        workloads,
        algorithms,
        programs,
        real,
        scale,
        cluster,
        sweep,
        gnp,
        exchange,
        checkpoints,
        changes,
    )
}
