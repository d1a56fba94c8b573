"""What `master` sees."""


class Run:
    """The whole run between two supersteps, as `VertexProgram.master` is given it.

    Attributes:
        superstep: The superstep that has just ended.
        num_vertices: The number of vertices on all ranks.
        awake: How many vertices did not vote to halt in that superstep.
        messages: How many messages were sent in it, to vertices and to edges.

    >>> class CountEdges(pregel.VertexProgram):
    ...     total = pregel.Aggregator(int, pregel.Sum)
    ...     def compute(self, v, messages):
    ...         self.total.add(v.out_degree)
    ...     def master(self, run):
    ...         print(run.superstep, run.awake, self.total.value)
    ...         run.halt()
    >>> result = pregel.run(CountEdges, [(1, 2), (2, 3)])
    0 3 2
    """

    superstep: int
    num_vertices: int
    awake: int
    messages: int

    def __init__(self) -> None:
        self._halting = False
        self._waking = False

    def halt(self) -> None:
        """End the run now. Messages under way are dropped."""
        self._halting = True

    def wake_all(self) -> None:
        """Run every vertex that has not retired in the next superstep."""
        self._waking = True
