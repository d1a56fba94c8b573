"""Writes random vertex programs over the whole API.

A vertex folds all that it can observe into an integer, `seen`, and acts on that. So one wrong observation changes the
result. Nothing depends on the order of messages, and floats are multiples of a quarter, whose sums are exact.

To add a feature, add a method to `_Writer` and its name to FEATURES.
"""

import random
import textwrap
from collections import defaultdict
from dataclasses import dataclass

from generated import expressions, values

LAST = 4  # the superstep in which programs stop acting
DRAWS = 2  # of v.random() in a superstep
NEW_IDS = range(7000, 7005)

# Those that others build on come first.
FEATURES = (
    "state", "parameters", "view", "weights", "in_edges", "edge_data", "mutation", "edge_removal", "messages",
    "combiner", "aggregators", "master", "halting", "random", "edge_state", "edge_messages", "intersections", "rows",
    "hooks", "scalars", "containers", "chain", "arrays", "collections", "text", "vectorised",
)  # fmt: skip

_PRELUDE = """
import bisect
import enum
import heapq
import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

Aggregator, VertexId = pregel.Aggregator, pregel.VertexId
Sum, Min, Max, Either = pregel.Sum, pregel.Min, pregel.Max, pregel.Either


class Pair(NamedTuple):
    count: int
    cost: float


class Claim(NamedTuple):
    is_strong: bool
    sender: VertexId


class Route(NamedTuple):
    cost: float
    stops: list[VertexId]


def fold(seen, number):
    return (seen % 1000003 * 31 + number % 1000003) % 1000003


def whole(real):
    return int(max(-1e9, min(1e9, real)) * 4)


def exclusive_or(first, second):
    return first ^ second


def each_best(first, second):
    return Pair(max(first.count, second.count), min(first.cost, second.cost))


def farther(first, second):
    return first if (abs(first), first) > (abs(second), second) else second
"""


@dataclass(frozen=True)
class _Type:
    make: str  # from an integer, {0}
    observe: str  # as an integer
    combiners: tuple[str, ...] = ()


_ORDERED = ("Min", "Max", "Either")
_SCALAR_TYPES = {
    "int": _Type("{0} % 1000 - 300", "{0} % 1000003", (*_ORDERED, "Sum", "Sum", "exclusive_or", "min")),
    "float": _Type("({0} % 64 - 20) / 4", "whole({0})", (*_ORDERED, "Sum", "Sum", "farther")),
    "bool": _Type("{0} % 3 == 0", "int({0})", _ORDERED),
    "VertexId": _Type("v.id", "{0} % 1000003", ("Min", "Max")),
    "Pair": _Type("Pair({0} % 5, {0} % 7 / 4)", "fold({0}[0], whole({0}.cost))", (*_ORDERED, "Sum", "each_best")),
    "Claim": _Type("({0} % 2 == 0, v.id)", "fold(int({0}.is_strong), {0}.sender)", ("Min", "Max")),
}  # fmt: skip
_MESSAGE_TYPES = _SCALAR_TYPES | {
    "list[int]": _Type("[{0} % 9] * ({0} % 4)", "fold(len({0}), int({0}.sum()))"),
    "list[float]": _Type("np.arange({0} % 3) / 4", "fold(len({0}), whole({0}.sum()))"),
    "list[VertexId]": _Type("v.neighbors", "fold(len({0}), int({0}[-1]) if len({0}) else 0)"),
    "Route": _Type("Route({0} % 5 / 4, [v.id, v.id])", "fold(whole({0}.cost), int({0}.stops[1]))"),
    "object": _Type("{{'n': {0} % 9, 'text': 'a' * ({0} % 3)}}", "fold({0}['n'], len({0}['text']))"),
}
_CONTAINER_LINES = [
    "seen = fold(seen, sum(n % 5 for n in v.neighbors) + len({n % 3 for n in v.neighbors}))",
    "seen = fold(seen, min(v.neighbors, default=-1) % 97 + max((n % 7 for n in v.neighbors), default=0))",
    "counts = {}\nfor n in v.neighbors:\n    counts[n % 3] = counts.get(n % 3, 0) + 1\nseen = fold(seen, len(counts))",
    "order = sorted(v.neighbors, key=lambda n: (n % 4, n), reverse=True)\nseen = fold(seen, order[0] if order else 0)",
    "order = list(range(30))\norder.sort(key=lambda n: (n + seen) % 3)\nseen = fold(seen, order[seen % 30])",
    "sums = np.arange(4) + seen % 5\nsums[1:] += sums[:-1]\nseen = fold(seen, int(sums[3]))",
    "heap = [(seen % 5, 1)]\nheapq.heappush(heap, (2, seen % 3))\nseen = fold(seen, heapq.heappop(heap)[1])",
    "seen = fold(seen, int(np.array([edge.target % 9 for edge in v.edges]).sum()))",
    "seen = fold(seen, any(1 / (n % 2) > 0 for n in (1, 1, 2)) + all(n % 4 for n in v.neighbors))",
    "seen = fold(seen, (v.id in v.neighbors) + len(v.neighbors[1:]))",
    "best = math.inf\nfor n in v.neighbors:\n    best = min(best, n)\n"
    "seen = fold(seen, int(best % 1009) if v.neighbors else 0)",
    "for place, (n, edge) in enumerate(zip(v.neighbors, v.edges)):\n    seen = fold(seen, place + (n == edge.target))",
    "try:\n    seen = fold(seen, 100 // (seen % 3))\nexcept Exception:\n    seen += 1",
    "near = {v.id: seen % 9}\nfor n in v.neighbors:\n    seen = fold(seen, whole(min(near.get(n, math.inf), 20)))",
    "seen = fold(seen, ((v.id, 1) < (2.0**60, 0)) + 2 * ((seen % 3, v.id) >= (1.0, 0)))",
    "seen = fold(seen, len(f'{seen % 9 / 8} {v.id}'))",
    "a, b = seen % 5, 1\nwhile a < 40:\n    a, b = a + b, a + 1\nseen = fold(seen, a * b)",
    "ties = defaultdict(int)\nfor n in v.neighbors:\n    ties[n % 3] += 0.25\n"
    "seen = fold(seen, whole(ties[seen % 4]) + len(ties))",
    "groups = defaultdict(list)\nfor n in v.neighbors:\n    groups[n % 2].append(n)\n"
    "seen = fold(seen, len(groups[seen % 2]))",
    "for rest, times in Counter(n % 4 for n in v.neighbors).most_common(2):\n    seen = fold(seen, 9 * rest + times)",
    "seen = fold(seen, next(n for n in itertools.count(v.id % 5) if n not in v.neighbors))",
    "seen = fold(seen, next((n for n in v.neighbors if n % 3 == seen % 3), 7) % 97)",
    "seen = fold(seen, bisect.bisect(v.neighbors, v.id) + sum(a < b for a, b in itertools.pairwise(v.neighbors)))",
    "ours, theirs = {n % 5: 1 for n in v.neighbors}, {seen % 5: 2}\n"
    "seen = fold(seen, sum(ours.keys() ^ theirs.keys()) + sum({**ours, **theirs}.values()))",
    "around = v.neighbors\nif seen % 2 or not around:\n    around = [v.id]\nhead, *tail = around\n"
    "seen = fold(seen, head % 97 + len(tail))",
    "rows = [np.arange(2) + n % 5 for n in v.neighbors]\n"
    "seen = fold(seen, int((np.ones(2, int) + sum(rows)) @ np.arange(2)))",
    "seen = fold(seen, len(f'{seen % 999 / 8:.2f}{v.id:x}') + Pair(1, 0.5)._replace(count=seen % 9).count)",
]


@dataclass
class Generated:
    source: str  # defines `Program`, given a global `pregel`
    features: list[str]
    parameter_sets: list[dict]  # one for each program of the chain
    max_supersteps: int | None

    @property
    def takes_text_ids(self):
        return "mutation" not in self.features


def generate(seed):
    """The first seeds have one feature each, and later ones many."""
    rng = random.Random(seed)
    alone = seed % 100 < len(FEATURES)
    share = rng.choice([0.2, 0.4, 0.7])
    features = [FEATURES[seed % 100]] if alone else [name for name in FEATURES[:-1] if rng.random() < share]
    return _Writer(rng, features).write()


class _Writer:
    def __init__(self, rng, features):
        self.random, self.features = rng, features
        self.parts = defaultdict(list)  # lines, by where they go
        self.parameter_sets = [{}]
        self.values = [value for name in features for value in values.VALUES.get(name, ())]
        self.parts["module"] += [values.DEFINITIONS] * bool(self.values)
        self.edge_key = "edge.target"  # an integer by which a vertex treats its edges differently

    def write(self):
        for name in self.features:
            getattr(self, f"_{name}")()
        parts, rng = self.parts, self.random
        halts = bool(parts["halt"]) or self.chance(0.5) and "vectorised" not in self.features
        limit = None if halts or "master" in self.features else LAST + 1
        keeps_state = bool(parts["State"]) or "rows" not in self.features
        if "vectorised" not in self.features:
            parts["State"] += ["digest: int = 1"] * keeps_state
            for lines in (parts["observe"], parts["act"]):
                rng.shuffle(lines)
            parts["compute"] = [
                f"seen = fold(fold({'v.state.digest' if keeps_state else 1}, v.id), v.superstep + v.num_vertices)",
                "seen = fold(seen, v.out_degree + v.directed)",
                *parts["observe"],
                *["v.state.digest = seen"] * keeps_state,
                *parts["record"],
                *[f"if v.superstep >= {LAST}:\n    v.vote_to_halt()\n    return"] * halts,
                *parts["act"],
                *parts["halt"],
            ]
        members = [
            *parts["class"],
            *(_block(f"class {name}", parts[name]) for name in ("State", "EdgeState", "EdgeData")),
        ]
        for name, arguments in _METHODS.items():
            members.append(_block(f"def {name}(self, {arguments})", parts[name]))
        source = "\n\n".join([_PRELUDE, *parts["module"], _block("class Program(pregel.VertexProgram)", members)])
        return Generated(source + "\n", self.features, self.parameter_sets, limit)

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, options):
        return self.random.sample(list(options), self.random.randint(1, min(3, len(options))))

    def sometimes(self, *lines, key="seen"):
        """A statement that runs for some vertices in some supersteps, or for all."""
        every = self.random.choice([1, 2, 3, 9])
        condition = self.random.choice(
            [f"fold({key}, {self.random.randrange(99)}) % {every} == 0", f"v.superstep % {every} == 0"]
        )
        return "\n".join(lines) if every == 1 else _block(f"if {condition}", lines)

    def observe(self, *integers):
        self.parts["observe"] += [f"seen = fold(seen, {integer})" for integer in integers]

    def declare(self, line):
        if line not in self.parts["class"]:
            self.parts["class"].append(line)

    def _state(self):
        fields = {
            "level: float = math.inf": ("whole(v.state.level)", "v.state.level = seen % 16 / 4"),
            "flag: bool = True": ("v.state.flag", "v.state.flag = seen % 2 == 0"),
            "_hidden: int = -3": ("v.state._hidden", "v.state._hidden += seen % 5"),
            "maybe: int | None = None": ("v.state.maybe or 5", "v.state.maybe = None if seen % 2 else seen % 3"),
            "ratio: float | None = 0.5": ("v.state.ratio == 0.5", "v.state.ratio = None if seen % 3 else seen % 2"),
            "sure: bool | None = None": (
                "(1 if v.state.sure else 2) + 2 * (v.state.sure is False)",
                "v.state.sure = seen % 2 == 0",
            ),
            "parent: VertexId | None = None": (
                "0 if v.state.parent is None else v.state.parent",
                "v.state.parent = v.neighbors[seen % v.out_degree] if v.neighbors else None",
            ),
        }
        for declaration in self.some(fields):
            self.parts["State"].append(declaration)
            self.observe(fields[declaration][0])
            self.parts["record"].append(self.sometimes(fields[declaration][1]))

    def _parameters(self):
        parameters = {
            "step: int = 3": ("self.step", {"step": -8}),
            "scale: float = 1.5": ("whole(self.scale)", {"scale": 0.25}),
            "bonus: int | None = None": ("self.bonus is None", {"bonus": 4}),
            "eager: bool = False": ("self.eager", {"eager": True}),
            "sizes: list[int] = [0]": ("self.sizes[seen % len(self.sizes)] + bool(self.sizes)", {"sizes": [5, 6]}),
            "style: str = 'plain'": ("len(self.style) + (self.style == 'plain')", {}),
            "BOUNDS = (2, 0.5)": ("self.BOUNDS[0] + whole(self.BOUNDS[1])", {}),
            "SMALL = np.uint8(200)": ("int(self.SMALL + 100)", {}),
            "GRID = np.arange(6).reshape(2, 3).T": ("int(self.GRID[seen % 3, 1])", {}),
            "@property\ndef twice(self):\n    return 2 * 21": ("self.twice", {}),
            "def shifted(self, number, by=2):\n    return number % 50 + by": ("self.shifted(seen, by=v.superstep)", {}),
        }
        for declaration in self.some(parameters):
            self.declare(declaration)
            self.observe(parameters[declaration][0])
            self.parameter_sets[0] |= parameters[declaration][1] if self.chance(0.5) else {}

    def _view(self):
        for flag in self.some(["undirected", "ignore_loops", *["merge_repeats"] * ("edge_data" not in self.features)]):
            self.declare(f"{flag} = True")
        self.parts["observe"].append("for id in v.neighbors:\n    seen = fold(seen, id)")
        if "undirected = True" in self.parts["class"]:
            self.observe("sum(edge.outgoing + 2 * edge.incoming for edge in v.edges)")

    def _weights(self):
        self.declare("weighted = True")
        if self.chance(0.7):
            self.declare(f"repeated_weights = {self.random.choice(['min', 'max', 'sum'])!r}")
        self.observe("sum(fold(whole(edge.weight), edge.target) for edge in v.edges)")

    def _in_edges(self):
        self.declare("USES_IN_EDGES = True")
        weight = "whole(edge.weight)" if "weights" in self.features else "1"
        self.observe(*self.some(["v.in_degree", f"sum(fold({weight}, edge.source) for edge in v.in_edges)"]))

    def _edge_data(self):
        fields = {
            "time: int = 9": "{0}.time % 1009",
            "cost: float | None": "(7 if {0}.cost is None else whole({0}.cost))",
            "kind: str = 'new'": "(len({0}.kind) + 5 * ({0}.kind == 'é') + 9 * ({0}.kind < 'b'))",
            "tag: str | None = None": "(({0}.tag is None) + 2 * ({0}.tag == '日本'))",
            "open: bool = True": "int({0}.open)",
            "absent: float = 1.5": "whole({0}.absent)",
        }
        self.parts["EdgeData"] += self.some(fields)
        data = " + 3 * ".join(fields[declaration].format("edge.data") for declaration in self.parts["EdgeData"])
        self.edge_key = f"fold(edge.target, {data})"
        extras = " + whole(edge.weight)" * ("weights" in self.features)
        if "in_edges" in self.features:
            self.parts["observe"].append(
                f"for edge in v.in_edges:\n    seen = fold(seen, edge.source + {data}{extras})"
            )
        extras += " + edge.outgoing" * ("undirected = True" in self.parts["class"])
        self.parts["observe"].append(f"for edge in v.edges:\n    seen = fold(seen, {self.edge_key}{extras})")

    def _mutation(self):
        new = f"{NEW_IDS[0]} + seen % {len(NEW_IDS)}"
        neighbor = "v.neighbors[seen % v.out_degree] if v.neighbors else v.id"
        changes = [
            f"v.add_vertex({new})",
            f"v.add_edge(v.id, {new}, seen % 8 / 4)",
            f"v.add_edge({neighbor}, v.id)",
            f"v.remove_edge(v.id, {neighbor})",
            f"v.remove_edge({neighbor}, v.id)",
            f"if seen % 4 == 0:\n    v.remove_vertex({neighbor})",
            f"v.remove_vertex({new})",
        ]
        self.parts["act"] += [self.sometimes(change) for change in self.some(changes)]

    def _edge_removal(self):
        self.observe("sum(v.id + step in v.neighbors for step in range(-3, 4))")
        lines = [
            _block(
                "for edge in v.edges",
                [f"if fold(seen, {self.edge_key}) % {self.random.choice([3, 7])} == 0:\n    edge.remove()"],
            )
        ]
        if "in_edges" not in self.features and "rows" not in self.features:
            lines.append("v.state.digest += sum(edge.removed for edge in v.edges)")
        self.parts["act"].append(self.sometimes(*lines))

    def _messages(self, combined=False):
        if "combiner" in self.features and not combined:
            return
        kinds = {value.declared: value for value in self.values if value.combiners or not combined}
        kinds = kinds if kinds and self.chance(0.8) else _SCALAR_TYPES if combined else _MESSAGE_TYPES
        name = self.random.choice(list(kinds))
        kind, combiner = kinds[name], None
        self.declare(f"message = {name}")
        if combined:
            combiner = self.random.choice(kind.combiners)
            self.declare(f"combiner = {combiner}")
        self.parts["observe"].append(
            f"total = len(messages)\nfor message in messages:\n    total += fold(7, {kind.observe.format('message')})\n"
            "seen = fold(seen, total)"
        )
        message = kind.make.format("v.superstep" if combiner == "Either" else "seen")
        by_edge = kind.make.format("v.superstep" if combiner == "Either" else "fold(seen, edge.target)")
        sends = [f"v.send_to_neighbors({message})"] * 4 + [
            f"for edge in v.edges:\n    edge.send({by_edge})",
            f"v.send(v.id, {message})",
            f"if v.neighbors:\n    v.send(v.neighbors[-1], {message})",
        ]
        if "in_edges" in self.features:
            sends += [f"for back in v.in_edges:\n    back.send({message})"] * 2
            sends += [f"v.send_to_in_neighbors({message})"] * 3
        if "mutation" in self.features:
            sends.append(f"v.add_vertex({NEW_IDS[0]})\nv.send({NEW_IDS[0]}, {message})")
        elif self.chance(0.5):
            self.declare("hub: VertexId")
            sends += [f"v.send(self.hub, {message})"] * 3
        self.parts["act"] += [self.sometimes(send) for send in self.some(sends)]

    def _combiner(self):
        self._messages(combined=True)

    def _aggregators(self):
        kinds = _SCALAR_TYPES | {value.declared: value for value in self.values if value.can_be_aggregated}
        for index, name in enumerate(self.some(kinds)):
            kind = kinds[name]
            combiner = self.random.choice(kind.combiners)
            empty = f", empty={kind.make.format(11)}" if name in _SCALAR_TYPES and "v.id" not in kind.make else ""
            empty = empty if self.chance(0.3) else ""
            self.declare(f"tally{index} = Aggregator({name}, {combiner}{empty})")
            value = kind.observe.format(f"self.tally{index}.value")
            self.observe(value)
            added = kind.make.format("v.superstep" if combiner == "Either" else "seen")
            self.parts["act"].append(self.sometimes(f"self.tally{index}.add({added})"))
            self.parts["aggregates"].append(f"int({value})")

    def _master(self):
        lines = ["note = fold(fold(run.awake, run.messages), run.superstep + run.num_vertices)"]
        lines += [f"note = fold(note, {value})" for value in self.parts["aggregates"]]
        settings = {
            "phase = 0": ("self.phase = note", "self.phase"),
            "bound = 0.0": ("self.bound = note % 9 / 4", "whole(self.bound)"),
            "history = [1]": ("self.history.append(note)", "self.history[-1] + len(self.history)"),
            "stage = 'first'": ("self.stage = 'aé日'[: note % 4]", "len(self.stage) + 5 * (self.stage == 'aé')"),
            "notes = {0: 1}": ("self.notes = {note % 3: note, 7: 2}", "self.notes.get(seen % 3, 5)"),
            "slots = None": ("self.slots = note", "self.slots or 0"),
        }
        for declaration in self.some(settings):
            self.declare(declaration)
            lines.append(settings[declaration][0])
            self.observe(settings[declaration][1])
        if self.chance(0.6):
            lines.append("if note % 2:\n    run.wake_all()")
        self.parts["master"] += [*lines, f"if run.superstep >= {self.random.randint(2, LAST + 1)}:\n    run.halt()"]

    def _halting(self):
        votes = ["v.vote_to_halt()", "v.vote_to_halt()", "if seen % 3 == 0:\n    v.retire()"]
        self.parts["halt"] += [self.sometimes(vote) for vote in self.some(votes)]

    def _random(self):
        draws = [
            "int(v.random() * 1e6)",
            "v.choice(v.neighbors) if v.neighbors else 0",
            "v.choice(range(3, 9 + seen % 5, 2))",
            "v.choice(v.edges, [edge.target % 3 + 0.5 for edge in v.edges]).target if v.edges else 0",
            "v.choice((4, 5, 6), weights=(seen % 3, 0, 0.5))",
        ]
        self.observe(*self.random.choices(draws, k=self.random.randint(1, DRAWS)))

    def _edge_state(self):
        self.parts["EdgeState"] += ["uses: int = 2", "_last: float | None = None"]
        self.observe(
            f"sum((edge.state.uses + (edge.state._last is None)) * fold(1, {self.edge_key}) for edge in v.edges)"
        )
        change = f"edge.state.uses += fold(seen, {self.edge_key}) % 3\nedge.state._last = None if seen % 2 else 1.5"
        self.parts["record"].append(self.sometimes(_block("for edge in v.edges", [change])))

    def _edge_messages(self):
        name = self.random.choice(["int", "float", "bool", "Pair"])
        kind = _SCALAR_TYPES[name]
        combiner = self.random.choice([each for each in kind.combiners if each != "Either"])
        for line in ("undirected = True", f"edge_message = {name}", f"edge_combiner = {combiner}"):
            self.declare(line)
        self.observe(
            f"sum(fold({kind.observe.format('note')}, 1) * fold(1, {self.edge_key}) for edge, note in v.edge_messages)"
        )
        notify = f"if fold(seen, {self.edge_key}) % 3 == 0:\n    edge.notify({kind.make.format('seen')})"
        self.parts["act"].append(self.sometimes(_block("for edge in v.edges", [notify])))
        self.parts["notice"].append(kind.make.format("ours.target % 11"))

    def _intersections(self):
        self.declare("undirected = True")
        # `ascends` goes by the degrees that the graph had when it was last built.
        chosen = "edge.target > v.id" if "edge_removal" in self.features else "edge.ascends"
        chosen = self.random.choice([chosen, "fold(seen, edge.target) % 2"])
        self.parts["act"].append(self.sometimes(f"for edge in v.edges:\n    if {chosen}:\n        edge.intersect()"))
        self.parts["State"].append("met: int = 0")
        self.observe("v.state.met")
        each = ["v.state.met += fold(ours.removed + 2 * theirs.removed, ours.target)"]
        each += [f"{end}.notify({notice})" for notice in self.parts["notice"] for end in self.some(["ours", "theirs"])]
        self.parts["on_intersection"] += [
            f"v.state.met += fold(len(shared), {self.edge_key})",
            _block("for ours, theirs in shared", each),
        ]
        if "message = int" in self.parts["class"] and "combiner = Either" not in self.parts["class"]:
            self.parts["on_intersection"].append(self.random.choice(["edge.send(1)", "v.send_to_neighbors(2)"]))

    def _rows(self):
        fields, last = "id: VertexId\nstep: int\nseen: int\npart: float\nodd: bool", ""
        if self.values and "intersections" not in self.features:
            value = self.random.choice(self.values)
            fields += f"\nlast: {value.annotation}" + f" = {value.default}" * (value.annotation == "np.ndarray")
            last = value.make.format("seen")
        self.declare(_block("class Row(NamedTuple)", [fields]))
        row = f"(v.id, v.superstep, seen, seen % 8 / 4, seen % 2 == 1, {last})"
        self.parts["record"].append(f"v.emit({self.random.choice(['', 'self.Row'])}{row})")
        if "intersections" in self.features:
            self.parts["on_intersection"].append("v.emit((edge.target, v.superstep, len(shared), 0.0, True))")

    def _hooks(self):
        self.parts["State"].append("start: int = 0")
        self.declare("size = 0")
        self.observe("v.state.start + self.size")
        self.parts["before_supersteps"] += [
            "share.state['start'][:] += share.ids % 13",
            "self.size = share.num_vertices",
        ]
        values = ["sum(share.allgather(int(share.state['digest'].sum())))", *self.parts["aggregates"]]
        self.parts["after_supersteps"].append(f"return {{'figures': [{', '.join(values)}]}}")

    def _scalars(self):
        self.parts["module"].append(expressions.DEFINITIONS)
        self.observe(*(expressions.integer_expression(self.random) for _ in range(4)))

    def _containers(self):
        self.parts["observe"] += self.some(_CONTAINER_LINES)

    def _keep_and_send(self, feature):
        """Fields of this feature's types. Messages, aggregators and rows choose among those types too."""
        for index, value in enumerate(self.random.sample([each for each in values.VALUES[feature] if each.default], 2)):
            name = f"{'_' * self.chance(0.3)}{feature}{index}"
            field, changes = f"v.state.{name}", [value.change] * 2 * bool(value.change)
            self.parts["State"].append(f"{name}: {value.annotation} = {value.default}")
            self.observe(value.observe.format(field))
            replace = f"old_{name} = {{0}}\n{{0}} = {{1}}\nseen = fold(seen, {{2}})"
            replace = replace.format(field, value.make.format("seen"), value.observe.format(f"old_{name}"))
            self.parts["record"] += [self.sometimes(replace), *(self.sometimes(each.format(field)) for each in changes)]
        if self.features == [feature]:
            self._messages(combined=self.chance(0.5))

    def _arrays(self):
        self._keep_and_send("arrays")

    def _collections(self):
        self._keep_and_send("collections")

    def _text(self):
        self._keep_and_send("text")

    def _chain(self):
        self.parameter_sets.append(dict(self.parameter_sets[0]))

    def _vectorised(self):
        """Floats alone, with no check that could fail and no halting, so that LLVM vectorises the loop."""
        combiner = self.random.choice(["Sum", "Sum", "Min", "Max"])
        self.parts["State"].append("value: float = 1.0")
        self.parts["class"] += ["message = float", f"combiner = {combiner}", "total = Aggregator(float, Sum)"]
        self.parts["compute"] += [
            "value = min(0.5 * v.state.value + sum(messages) - 0.25 * min(self.total.value, 64.0), 4096.0)",
            "v.state.value = value + v.out_degree",
            "if v.out_degree == 0:\n    self.total.add(value)\nelse:\n    v.send_to_neighbors(value)",
        ]


_METHODS = {
    "compute": "v, messages",
    "on_intersection": "v, edge, shared",
    "master": "run",
    "before_supersteps": "share",
    "after_supersteps": "share",
}


def _block(heading, lines):
    lines = [line for line in lines if line]
    return f"{heading}:\n" + textwrap.indent("\n".join(lines), "    ") if lines else ""
