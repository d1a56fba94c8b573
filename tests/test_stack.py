"""Calls at any depth map no memory."""

import resource

from pregel.stack import with_stack_room

CALLS = 2000


def faults_from_calls_at(depth):
    if depth:
        return faults_from_calls_at(depth - 1)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(CALLS):
        with_many_variables()
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before


def with_many_variables(a=0, b=0, c=0, d=0, e=0, f=0, g=0, h=0, i=0, j=0):
    """Its frame is larger than its caller's, so at some depth it is the one that does not fit."""


def test_no_depth_makes_every_call_fault():
    assert max(with_stack_room(faults_from_calls_at, depth) for depth in range(400)) < CALLS / 2
