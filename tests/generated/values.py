"""The types beyond single numbers that generated programs keep, send, emit and aggregate."""

from dataclasses import dataclass

DEFINITIONS = """
class Colour(enum.Enum):
    RED = 3
    GREEN = 1
    BLUE = 2


class Mood(enum.Enum):
    CALM = "calm"
    CROSS = "cross"


class Level(enum.IntEnum):
    HIGH = 5
    LOW = -1


class Weighted(NamedTuple):
    total: np.ndarray = np.zeros(5)
    count: int = 0


class Note(NamedTuple):
    colour: Colour
    text: str
    about: VertexId | None


COLOURS, MOODS, LEVELS = tuple(Colour), tuple(Mood), tuple(Level)
WORDS = ("", "a", "\\u00e9t\\u00e9", "\\u65e5\\u672c", "a long \\U0001f600 word")


def of_array(array):
    total = 0
    for element in array.ravel():
        total = fold(total, whole(float(element)))
    return total


def of_text(text):
    total = len(text)
    for letter in text:
        total = fold(total, ord(letter))
    return total


def of_list(items):
    total = len(items)
    for item in items:
        total = fold(total, item)
    return total


def of_dict(mapping):
    total = 0
    for key, value in mapping.items():
        total += fold(key, whole(value))
    return total


def larger_in_place(first, second):
    second[:] = np.maximum(first, second)
    return second


def united(first, second):
    return first | second


def joined(first, second):
    return sorted(first + second)


def nearest(first, second):
    for key, value in second.items():
        first[key] = min(value, first.get(key, math.inf))
    return first
"""


@dataclass(frozen=True)
class Value:
    declared: str  # as a message or an aggregator
    make: str  # from an integer, {0}
    observe: str  # {0} as an integer
    combiners: tuple[str, ...] = ()
    default: str | None = None  # of a field, which is then annotated `np.ndarray`, or else as `declared`
    change: str | None = None  # a statement that changes {0} in place, by `seen`

    @property
    def annotation(self):
        return "np.ndarray" if self.declared.startswith(("np.", "pregel.vector")) else self.declared

    @property
    def can_be_aggregated(self):
        return bool(self.combiners) and not self.declared.startswith(("str", "list", "set", "dict"))


def _array(declared, make, combiners, change="{0}[seen % len({0})] = seen % 2"):
    return Value(declared, make, "of_array({0})", combiners, declared, change)


_ELEMENTWISE = ("Sum", "Min", "Max", "np.maximum", "np.add", "larger_in_place")
VALUES = {
    "arrays": [
        _array("np.zeros(3)", "np.arange(3) * ({0} % 5) / 4", _ELEMENTWISE, "{0} += seen % 3"),
        _array("np.ones(70, np.float32)", "(np.arange(70) + {0}) % 4 / 4", _ELEMENTWISE),
        _array("pregel.vector(9, np.uint8, fill=7)", "(np.arange(9) * {0}) % 256", _ELEMENTWISE),
        _array("pregel.vector(600, np.int16)", "np.arange(600) % 7 - {0} % 9", _ELEMENTWISE),
        _array("np.zeros((2, 3), np.int64)", "np.arange(6).reshape(3, 2).T + {0} % 9", _ELEMENTWISE),
        _array("pregel.vector(4, bool)", "[{0} % 2 == 0, True, False, {0} % 3 == 0]", ("Min", "Max")),
        Value("Weighted", "Weighted(np.full(5, {0} % 8 / 4), 1)", "fold(of_array({0}.total), {0}.count)", ("Sum",)),
    ],
    "collections": [
        Value("list[int]", "[{0} % 9] * ({0} % 4)", "of_list({0})", ("joined",), "[4, 2]", "{0}.append(seen % 9)"),
        Value("list[VertexId]", "v.neighbors", "of_list({0})", (), "[]", "{0}.insert(0, v.id)"),
        Value("set[int]", "{{{0} % 9, {0} % 4}}", "of_list(sorted({0}))", ("united",), "set()", "{0}.add(seen % 50)"),
        Value(
            "dict[VertexId, float]",
            "{{v.id: {0} % 9}}",
            "of_dict({0})",
            ("nearest",),
            "{}",
            "{0}.update([(v.id, seen % 9 / 4)])",
        ),
        Value(
            "dict[int, list[int]]",
            "{{{0} % 3: [{0} % 5], 7: [1, 2]}}",
            "sum([fold(key, of_list(items)) for key, items in {0}.items()])",
            (),
            "{7: []}",
            "{0}[7].append(seen % 9)",
        ),
        Value("set[str]", "{{'one'}}", "len({0}) + ('one' in {0})", ("united",), "set()", "{0}.add(str(seen % 3))"),
        Value(
            "list[tuple[int, float]]",
            "[({0} % 5, 1), (2, {0} % 3)]",
            "sum([fold(first, whole(second)) for first, second in {0}])",
            (),
            "[(1, 0.5)]",
            "{0}.append((seen % 3, 0.25))",
        ),
        Value(
            "tuple[float, int]", "({0} % 7, {0} % 3)", "fold(whole({0}[0]), {0}[1])", ("Min", "max", "Sum"), "(0.5, 1)"
        ),
    ],
    "text": [
        Value("str", "WORDS[{0} % 5] + str({0} % 3)", "of_text({0})", ("Min", "Max"), "'caf\\u00e9'"),
        Value("str | None", "WORDS[{0} % 5] if {0} % 3 else None", "(7 if {0} is None else len({0}))", (), "None"),
        Value(
            "list[str]",
            "[WORDS[{0} % 5]] * ({0} % 3)",
            "of_text('/'.join({0}))",
            (),
            "[]",
            "{0}.append(WORDS[seen % 5])",
        ),
        Value("Colour", "COLOURS[{0} % 3]", "{0}.value", (), "Colour.BLUE"),
        Value("Mood", "MOODS[{0} % 2]", "int({0} == Mood.CALM)", (), "Mood.CROSS"),
        Value("Level", "LEVELS[{0} % 2]", "{0}.value", ("Min", "Max"), "Level.LOW"),
        Value(
            "Note",
            "Note(COLOURS[{0} % 3], WORDS[{0} % 5], v.id if {0} % 2 else None)",
            "fold({0}.colour.value + of_text({0}.text), int({0}.about is None))",
            (),
            "Note(Colour.RED, 'x', None)",
        ),
    ],
}
