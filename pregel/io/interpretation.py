"""Turning the log of a whole pass over the input into a description, warnings, or an error."""

from typing import Any, NamedTuple

from pregel.errors import InputError, printable
from pregel.io import log
from pregel.io.formats import FORMATS
from pregel.io.log import ReadLog
from pregel.io.spec import InputSpec
from pregel.io.table.ids import gap_kind, gap_warnings
from pregel.io.text.pieces import GUESSED_ENCODING
from pregel.io.text.records import is_number
from pregel.io.wording import counted, job_setting, shown


class Interpretation(NamedTuple):
    description: dict[str, Any]
    warnings: list[str]
    directed: bool
    text_ids: bool
    mixed: bool  # the graph is directed, and the edges marked undirected stand for both directions


def interpret(spec: InputSpec, weighted: bool, found: ReadLog, facts: dict[str, Any]) -> Interpretation:
    """Decide the direction and the kind of ids from the merged log, and word the warnings."""
    refuse_contradictions(found)
    description = {"path": spec.path, **facts, **found.facts(), "skipped_lines": found.times(log.SKIPPED)}
    description.setdefault("weights", "all 1" if weighted else None)
    description["ids"] = "text" if found.times(log.TEXT_BATCH) else "integer"
    undirected = found.times(log.UNDIRECTED_EDGE)
    directed = found.times(log.EDGE) - undirected
    if spec.directed is not None:
        description.update(directed=spec.directed, direction_from="the job")
    elif directed and undirected:
        description.update(directed=True, direction_from="some of its edges (the undirected ones count both ways)")
    elif found.times(log.TYPED_EDGE) and description.get("directed", True) != (directed > 0):
        description.update(directed=directed > 0, direction_from="each edge's own type")
    elif "directed" not in description:
        description.update(directed=True, direction_from="default")

    warnings = found.warnings() + gap_warnings(found, job_setting)
    if skipped := found.first(log.SKIPPED):
        warnings.append(
            f"Skipped {counted(skipped.times, 'bad line')}. The first is {skipped.place}: {skipped.example}."
        )
    if foreign := found.first(log.CODE_PAGE_NAME):
        description["encoding"] = foreign.example
        warnings.append(GUESSED_ENCODING.format(place=foreign.place, example=foreign.example))
    if (text := found.first(log.TEXT_ID)) and not found.times(gap_kind(text.example)):
        looks_numeric = is_number(text.example) and not text.example.isdigit()
        if (
            looks_numeric
            or found.times(log.INTEGER_ID) >= text.times
            or (text.example.isdigit() and len(text.example) > 18)
        ):
            warnings.append(
                f"{text.place}: {shown(text.example)} is not a plainly written 64-bit integer, so all ids are text."
            )
    if not directed + undirected + found.times(log.VERTEX):
        warnings.append(f"{printable(spec.path)} has no edges and no vertices.")
    description["text"] = _sentence(description)
    mixed = spec.directed is None and directed > 0 and undirected > 0
    return Interpretation(description, warnings, description["directed"], description["ids"] == "text", mixed)


def refuse_contradictions(found: ReadLog) -> None:
    if (foreign := found.first(log.CODE_PAGE_NAME)) and found.times(log.UTF8_NAME):
        raise InputError(
            f"{foreign.place}: a name here is not UTF-8, though others are, so one name could pass for two. "
            "Save the whole file as UTF-8, or set input.encoding."
        )
    point, comma = found.first(log.DECIMAL_POINT), found.first(log.DECIMAL_COMMA)
    ambiguous = found.first(log.AMBIGUOUS_COMMA)
    if point and (either := comma or ambiguous):
        raise InputError(
            f"{either.place}: the number {shown(either.example)} has a comma, but {shown(point.example)} "
            f"({point.place}) has a point, so one of them may group thousands. "
            "Write all numbers with one decimal mark and no grouping."
        )
    if ambiguous and not comma:
        raise InputError(
            f"{ambiguous.place}: the comma in {shown(ambiguous.example)} may be a decimal mark or may group thousands. "
            "Write the numbers with a decimal point and no grouping."
        )


def _sentence(facts: dict[str, Any]) -> str:
    form = [counted(facts["files"], "file")] if facts["files"] > 1 else []
    form += [facts[key] for key in ("packing", "encoding") if key in facts]
    form += [f"sheet {shown(facts['sheet'])}"] if "sheet" in facts else []
    form += [f"{facts['delimiter']}-separated"] if "delimiter" in facts and "sheet" not in facts else []
    form += [f"{counted(facts['title_lines'], 'title line')}"] if "title_lines" in facts else []
    form += [f"sizes on line {facts['size_line']}"] if "size_line" in facts else []
    if "header" in facts:
        source, target = facts["columns"]
        unusual = facts["header"] or (source, target) != ("1", "2")
        form.append(
            ("a header" if facts["header"] else "no header") + (f", columns {source} to {target}" if unusual else "")
        )
    origin = "by default" if facts["direction_from"] == "default" else f"by {facts['direction_from']}"
    meaning = [f"{'directed' if facts['directed'] else 'undirected'} {origin}", f"{facts['ids']} ids"]
    if "prefixes" in facts:
        meaning.append("sources named {}... and targets {}...".format(*map(printable, facts["prefixes"])))
    if facts["weights"]:
        meaning.append("all weights 1" if facts["weights"] == "all 1" else f"weights from {facts['weights']}")
    meaning += [f"more vertices from {printable(facts['vertices'])}"] if "vertices" in facts else []
    meaning += [f"{counted(facts['skipped_lines'], 'bad line')} skipped"] if facts["skipped_lines"] else []
    details = f" ({', '.join(form)})" if form else ""
    return f"Read {printable(facts['path'])} as {FORMATS[facts['format']].TITLE}{details}: {', '.join(meaning)}."
