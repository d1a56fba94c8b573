# Every target first makes the environment that it needs, MPI included.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PROGRAM ?= bfs-components
GRAPH ?= jobs/data/islands.txt
RANKS ?= 2
OUTPUT ?= out/$(PROGRAM).csv

# Passed through the environment, so that the shell leaves spaces and quotes in file names alone.
export PROGRAM GRAPH OUTPUT

.PHONY: run test test-slurm lint bench clean

run: $(VENV)/.has-mpich
	$(BIN)/mpiexec -n $(RANKS) $(BIN)/pregel-run "$$PROGRAM" "$$GRAPH" -o "$$OUTPUT" $(ARGS)

test: $(VENV)/.has-dev
	$(BIN)/pytest -n 2 $(ARGS)

# Needs root, and the Debian packages that docs/cluster.md lists.
test-slurm: $(VENV)/.has-dev
	$(BIN)/pytest -m slurm tests/slurm $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist out *.egg-info .*_cache .hypothesis

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("pregel needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.has-%: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[mpich,$*]"
	@touch $@
