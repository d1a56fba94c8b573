"""What the names of a table's columns say: which pair up as the ends of an edge, and which are about something else."""

import functools
import re
from enum import IntEnum
from typing import NamedTuple

Words = tuple[str, ...]


class Strength(IntEnum):
    """How surely two names that pair up are the ends. The strongest comes first."""

    SURE = 0  # source and target
    SURE_WITH_NOUN = 1  # FromNodeId and ToNodeId
    NUMBERED = 2  # node1 and node2
    LIKELY = 3  # sender and receiver, which could as well be the names of two vertices
    LIKELY_WITH_NOUN = 4
    POSSIBLE = 5  # start_station_id and end_station_id
    WEAK = 6  # name_x and name_y, since a join puts such suffixes on all of its columns


class NamedPair(NamedTuple):
    strength: Strength
    source: int
    target: int
    stem: Words  # what the two names have in common


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _pairs(text: str) -> list[Words]:
    return [tuple(pair.split("/")) for pair in text.split()]


_SURE = _pairs("source/target src/dst from/to src/dest source/destination src/tgt src/trg src/target source/dest")
_LIKELY = _pairs(
    "start/end origin/destination origin/dest sender/receiver sender/recipient parent/child follower/followee "
    "follower/followed citing/cited caller/callee subject/object ego/alter u/v"
)
_POSSIBLE = _pairs(
    "head/tail subj/obj orig/dest init/term start/stop begin/end pickup/dropoff pu/do departure/arrival dep/arr "
    "payer/payee bait/prey winner/loser home/away row/col row/column"
)
_NUMBERS = _pairs("1/2 a/b")
_SIDES = _pairs("l/r left/right x/y i/j first/second one/two")
_PARTNERS: dict[str, list[Words]] = {}
for _pair in (*_SURE, *_LIKELY, *_POSSIBLE, *_NUMBERS, *_SIDES):
    _PARTNERS.setdefault(_pair[0], []).append(_pair)

VERTEX_NAMES = _vocabulary("id ids node nodes nodeid vertex vertices vertexid name label")
_IDS = _vocabulary("id ids index idx key uuid guid oid")
_FILLERS = _vocabulary("node vertex id name label index idx")
_TIMES = _vocabulary("time times timestamp ts date datetime year month day hour at when created updated epoch valid")
_MEASURES = _vocabulary(
    "weight weights score scores probability prob rating stars cost distance dist length duration amount price count "
    "freq frequency value similarity confidence strength capacity lat latitude lon lng long longitude pvalue rank "
    "correlation salary depth age quantity total"
)
_RELATIONS = _vocabulary(
    "type relation relations relationship rel predicate interaction metaedge edgetype reltype relationtype "
    "relationshiptype interactiontype relationid"
)
_KINDS = _vocabulary("type kind dataset table")
_ABOUT_AN_END = _vocabulary("type port")
_ROWS = _vocabulary("id index idx row key edge link rownum rownumber rowno")
_EVENTS = _vocabulary("edge link row trip ride rental transaction interaction rating review event record")
_PEOPLE = _vocabulary(
    "user person people author coauthor actor customer member student employee manager friend player patient "
    "follower followee reviewer owner buyer seller contact partner boss supervisor mentor colleague account profile"
)
_THINGS = _vocabulary(
    "item movie film product book song track artist game anime business paper article post course group tag "
    "gene protein drug disease compound city country airport station company"
)
# These name a vertex by how it stands to another, so they are of the other's kind.
_RELATIVES = _vocabulary(
    "parent child next previous prev other neighbor neighbour similar reply ref reference to from source target "
    "friend partner citation link duplicate match recommendation"
)
_GLUED = sorted(
    {*_FILLERS, *(end for pair in _SURE + _LIKELY for end in pair if len(end) > 1), *_ABOUT_AN_END}
    | {"stop", "time", "timestamp", "date", "year", "valid"},
    key=lambda word: (-len(word), word),
)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_NEO4J_END = re.compile(r"[^:]*:(START|END)_ID(?:\((.+)\))?", re.I)


def plain(name: str) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name[:200].casefold())


@functools.lru_cache(4096)
def words(name: str) -> Words:
    """The words of a name in lower case: from, node and id for FromNodeId, from_node_id and fromnodeid."""
    if end := _NEO4J_END.fullmatch(name[:200]):
        return (("source" if end[1].upper() == "START" else "target"), "id")
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", re.sub(_WORD_START, " ", name[:200]).casefold()):
        parts = re.findall("|".join(_GLUED), word)
        if word.endswith("id") and word[:-2] in _PEOPLE | _THINGS | _EVENTS:
            parts = [word[:-2], "id"]
        found += parts if "".join(parts) == word else [word]
    return tuple(found)


def named_pairs(names: list[str]) -> list[NamedPair]:
    """All pairs of columns whose names differ in one word that marks an end: the strongest first, then the leftmost."""
    columns: dict[Words, int] = {}
    for column, written in enumerate(names):
        columns.setdefault(words(written), column)
    found = []
    for name, source in columns.items():
        for at, word in enumerate(name):
            for marks in _PARTNERS.get(word, ()):
                if (target := columns.get((*name[:at], marks[1], *name[at + 1 :]))) is not None:
                    stem = name[:at] + name[at + 1 :]
                    pair = NamedPair(_strength(marks, stem, at == len(stem)), source, target, stem)
                    found.append((pair.strength, _preference(pair, marks), pair))
    return [pair for *_, pair in sorted(found)]


def _preference(pair: NamedPair, marks: Words) -> int:
    """source and target come before from and to, which may also be the limits of a time."""
    return (_SURE + _LIKELY).index(marks) if pair.strength < Strength.POSSIBLE and marks not in _NUMBERS else 0


def _strength(marks: Words, stem: Words, is_suffix: bool) -> Strength:
    is_short = _FILLERS.issuperset(stem) or (len(stem) == 1 and stem[0].isalpha())
    if marks in _SURE and is_short:
        return Strength.SURE_WITH_NOUN if stem else Strength.SURE
    if marks in _LIKELY and is_short:
        return Strength.LIKELY_WITH_NOUN if stem else Strength.LIKELY
    if marks in _NUMBERS and is_suffix and re.fullmatch(r"\D{2,}", "".join(stem)):
        return Strength.NUMBERED
    return Strength.POSSIBLE if marks not in _NUMBERS + _SIDES or is_id(stem) else Strength.WEAK


def lone_ends(names: list[str]) -> tuple[int | None, int | None]:
    """The first columns named like a source and like a target, which need not pair up."""
    plains = [plain(name) for name in names]
    source, target = (
        next((column for column, name in enumerate(plains) if any(name == pair[end] for pair in _SURE)), None)
        for end in (0, 1)
    )
    return source, target


def is_id(name: Words) -> bool:
    return bool(name) and name[-1] in _IDS


def names_a_vertex(stem: Words) -> bool:
    """Whether the stem of a pair of names says that the columns hold vertices, and not something about them."""
    return _FILLERS.issuperset(stem) or is_id(stem) or stem[-1] == "interactor"


def has_vertex_noun(name: Words) -> bool:
    return is_id(name) or not (_PEOPLE | _THINGS | _RELATIVES | {"node", "vertex"}).isdisjoint(name)


def is_about_an_end(stem: Words) -> bool:
    """valid_from, start_time and source_type come in pairs too."""
    return bool(stem) and stem[-1] in _TIMES | _ABOUT_AN_END


def is_kind(stem: Words) -> bool:
    """As in source_type and source_dataset_l, which say what kind of vertex an id stands for."""
    return bool(stem) and stem[-1] in _KINDS


def is_index(name: str) -> bool:
    """As pandas and R name the index of a frame, if they name it at all."""
    return re.fullmatch(r"|Unnamed: 0(\.\d)?|__index_level_\d+__|\.\.\.1", name) is not None


def is_row_key(name: Words) -> bool:
    return "".join(name) in _ROWS or (len(name) > 1 and name[-1] in {"id", "num", "number"} and name[-2] in _EVENTS)


def is_relation(name: Words) -> bool:
    return "".join(name) in _RELATIONS


def is_quantity(name: Words, holds_numbers: bool) -> bool:
    """Whether a column is named like a time or a measure."""
    if holds_numbers:
        return not is_id(name) and not (_TIMES | _MEASURES).isdisjoint(name)
    return "".join(name) in _TIMES or name[-1:] in (("date",), ("time",))


def is_superior(name: Words) -> bool:
    """As in a table of employees or comments, where each row points at another."""
    return name[:1] in (("parent",), ("manager",), ("reports",), ("boss",), ("supervisor",))


def is_familiar(name: str) -> bool:
    """Whether a cell is made of words that are common in headers."""
    known = _PEOPLE | _THINGS | _FILLERS | VERTEX_NAMES | _RELATIVES | _RELATIONS | _TIMES | _MEASURES
    return bool(words(name)) and (known.issuperset(words(name)) or (len(words(name)) > 1 and words(name)[-1] == "id"))


def id_space(name: str) -> str | None:
    """Person, for Neo4j's :START_ID(Person)."""
    end = _NEO4J_END.fullmatch(name[:200])
    return end[2] if end else None


def are_different_kinds(first: Words, second: Words) -> bool:
    """True of userId and movieId, but not of user_id and friend_id, or of post_id and parent_id."""
    nouns = [[word for word in name if word not in _FILLERS | _IDS] for name in (first, second)]
    if not all(nouns) or set(nouns[0]) & set(nouns[1]):
        return False
    if any(word in _RELATIVES or word.endswith(("ed", "ing")) for name in nouns for word in name):
        return False
    are_things = [name[-1] in _THINGS | _EVENTS for name in nouns]
    if not (is_id(first) and is_id(second)):
        return any(are_things) and all(name[-1] in _THINGS | _PEOPLE for name in nouns)
    others = [name[-1] for name in nouns if name[-1] not in ("user", "customer")]
    is_role = any(noun in _PEOPLE or noun.endswith(("er", "or", "ee", "ent")) for noun in others)
    return any(are_things) or (len(others) == 1 and not is_role)
