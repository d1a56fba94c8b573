"""A class from a script or a notebook runs in a worker process, which can import neither."""

import json
import subprocess
import sys

import pytest
from support import run_command

PROGRAM = """
import enum
from typing import NamedTuple

import numpy as np

import pregel
from pregel import Aggregator, Sum, VertexProgram

PASSWORD: str = "not for workers"

class Offer(NamedTuple):
    cost: float
    hops: Count

class Mood(enum.Enum):
    CALM = 1
    CROSS = 2

def cheaper(first, second):
    return min(first, second, key=lambda offer: offer.cost)

def weigh(number):
    return sum(step * number for step in range(3))

@pregel.compiled
def odd_ones(ids):
    return sum(1 for id in ids if id % 2)

class Base(VertexProgram):
    def bump(self, number):
        return number + 1

class Bids(Base):
    mood: Mood = Mood.CALM
    by: Count = 1

    class State:
        value: Real = 0.0

    message = Offer
    combiner = cheaper
    total = Aggregator(int, Sum)

    def bump(self, number):
        return 2 * super().bump(number)

    def compute(self, v, messages):
        if v.superstep == 0:
            v.send_to_neighbors(Offer(weigh(v.id) / self.by, 1))
        v.state.value = sum(m.cost + m.hops for m in messages) + self.bump(v.id) + (self.mood == Mood.CALM)
        v.vote_to_halt()

def job(program, **options):
    try:
        result = pregel.run(program, [(1, 3), (2, 3)], threads=1, **options)
        return [result["value"].tolist(), odd_ones(np.arange(5))]
    except pregel.PregelError as error:
        return str(error)

JOBS = [(Bids, {}), (Bids(by=3), {}), (Bids, {"mode": "python"}), (Bids, {"by": 0})]
"""
ALIASES = "Count, Real = int, float\n"
HEADS = {"plain": ALIASES, "annotations as text": "from __future__ import annotations; " + ALIASES}
POOLS = {
    "joblib": """
    from joblib import Parallel, delayed
    results = Parallel(2)(delayed(job)(program, **options) for program, options in JOBS)
    """,
    "spawn": """
    import multiprocessing
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        results = [pool.apply(job, [program], options) for program, options in JOBS]
    """,
}
WORKER = """
import json, pickle, sys
job, jobs = pickle.load(open(sys.argv[1], "rb"))
print(json.dumps([job(program, **options) for program, options in jobs]))
"""


def assert_right(done, file):
    assert done.returncode == 0, done.stderr
    *results, error = json.loads(done.stdout)
    assert results == [[[5, 7, 13], 2], [[5, 7, 11], 2], [[5, 7, 13], 2]]
    line = "v.send_to_neighbors(Offer(weigh(v.id) / self.by, 1))"
    number = (ALIASES + PROGRAM).partition(line)[0].count("\n") + 1
    assert "ZeroDivisionError" in error and file in error and f":{number}, in compute\n    {line}" in error


@pytest.mark.parametrize("pool", POOLS)
def test_a_class_from_a_script(tmp_path, pool):
    script = tmp_path / "script.py"
    ending = f"if __name__ == '__main__':{POOLS[pool]}import json; print(json.dumps(results))\n"
    script.write_text(HEADS["annotations as text"] + PROGRAM + ending)
    assert_right(run_command("python", script), f"{script}:")


@pytest.mark.parametrize("head", HEADS)
def test_a_worker_that_does_not_see_the_script(tmp_path, head):
    script, pickled = tmp_path / "script.py", tmp_path / "job.pickle"
    ending = f"import cloudpickle; open({str(pickled)!r}, 'wb').write(cloudpickle.dumps((job, JOBS)))\n"
    script.write_text(HEADS[head] + PROGRAM + ending)
    assert run_command("python", script).returncode == 0
    assert b"not for workers" not in pickled.read_bytes()
    script.write_text("pass\n" * 100)
    assert_right(run_command("python", "-c", WORKER, pickled), str(script))


def test_without_any_source_the_error_gives_the_cause_and_the_cure():
    source = ALIASES + PROGRAM + "print(job(Bids))"
    done = subprocess.run([sys.executable, "-"], input=source, capture_output=True, text=True, timeout=240)
    assert "source is missing" in done.stdout and "move the code to a file" in done.stdout, done.stderr
