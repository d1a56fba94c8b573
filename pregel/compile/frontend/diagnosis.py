"""Says where in a user's code, and why, compiling or running it failed."""

import contextlib
import re
import traceback
import types
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core.errors import NumbaError, TypingError, UnsupportedBytecodeError

from pregel.compile.cache.engine_source import ENGINE_FOLDER
from pregel.compile.cache.fingerprint import fingerprint
from pregel.compile.code_walk import is_native_module, nested_code
from pregel.compile.frontend.reach import SourceLine, describe_lines
from pregel.compile.frontend.rewriting import lacks_source
from pregel.compile.lowlevel.error_trail import trail
from pregel.compile.lowlevel.native import Refusals, reason_for_refusal
from pregel.errors import PregelError, ProgramError

_ADVICE = 'Change that line, or run the program interpreted, with --mode python (from Python, mode="python").'
_NO_SOURCE = (
    "\nIts source is missing, as it is under `python -c` or in a worker that was sent only bytecode. Generator "
    "expressions, set comprehensions, :=, key=, default=, super(), *rest and formats in f-strings may need it. "
    "If it uses one of these, move the code to a file that this process can import."
)
_NO_REASON = "Numba gave no reason. A list or variable that changes its type is the usual one"
_ENGINE = ENGINE_FOLDER + "/"
_BUILT_INS = _ENGINE + "algorithms/"
_LINES = "_compiled_lines"
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_MARKED_LINE = re.compile(r"<line (\d+) (-?\d+): (.*?) :line>")
_MOST_REFUSALS = 12
# Patterns in Numba's errors, the most specific first, each with our wording.
_REASONS = [
    (r"scipy [\d.+]* is required", "this part of np.linalg needs SciPy when compiled: pip install scipy"),
    (r"Untyped global name '(\w+)': .* <class '(dict|list|set)'>", "compiled code cannot read the global {1} '{0}'"),
    (r"Untyped global name '(\w+)'", "compiled code cannot use '{0}'"),
    (r"NameError: (name '\w+' is not defined)", "{0}"),
    (r"Unknown attribute '(\w+)' of type Module\(<module '([\w. ]+)'", "compiled code cannot use '{1}.{0}'"),
    (r"Unknown attribute '(\w+)' of type (.*)", "{1} has no attribute '{0}' in compiled code"),
    (r"Cannot unify array\((\w+), .* and array\((?!\1)(\w+), ", "arrays of {0} and {1} meet. Give both one dtype"),
    (r"Cannot unify (.*) and (.*) for '\$", "an expression gives either {0} or {1}, but can have only one type"),
    (r"Cannot unify (.*) and (.*) for '([^.']+)", "'{2}' is given both {0} and {1}, but can have only one type"),
    (r"Cannot bind .* due to \"TypeError: (.*)\"", "the call has the wrong arguments: {0}"),
    (r">>> i?\w+\(Aggregator_", "an aggregator is not a number. Use .add(x) to contribute, and .value to read it"),
    (r">>> setitem\(readonly array|Cannot modify readonly", "compiled code cannot change a global, a message or self"),
    (r">>> (?:set|del)item\(LookupTable", "compiled code cannot change a global, a message or self"),
    (r"Invalid use of (int64|float64|bool) with parameters", "a value is called like a function. Leave out the ()"),
    (r"failed to unpack (?:In)?Edge", "an edge is not a tuple. Use edge.target and edge.weight"),
    (r">>> (?:Random\.)?(choice|shuffle|sample)\(", "compiled code has no random.{0}. Use v.choice or v.random"),
    (r">>> exception_match", "compiled code can only catch every error, with `except Exception:`"),
    (r"found for signature:\s*>>> (.*)", "compiled code has no {0}"),
    (r"Use of unsupported opcode \((IMPORT_NAME)\)", "an import must be at the top of the file, not in compiled code"),
    (r"Use of unsupported opcode \((STORE_GLOBAL)\)", "compiled code cannot assign a global; use an Aggregator"),
]  # fmt: skip

# Numba says this while it is still working out the type of an empty dict, and of casts that we check.
warnings.filterwarnings("ignore", ".*unsafe cast from (.* to undefined|int64 to float64)")

_code_by_key: dict[int, types.CodeType] = {}


def register(clone: Any) -> int:
    """The key under which a clone's compiled code reports its lines."""
    key = int(fingerprint(clone.__qualname__)[:15], 16)
    _code_by_key[key] = clone.__code__
    return key


def with_marked_lines(function: Any, error: Exception) -> TypingError:
    """An error whose text gives each reason with the innermost of the user's lines: Numba keeps only the text."""
    code, marks = function.__code__, []
    found = error.errors if isinstance(error, Refusals) else [(error, getattr(error, "loc", None))]
    for each, location in found:
        inner = [mark[0] for mark in _MARKED_LINE.finditer(str(each))]
        if is_users(code.co_filename) and not inner:
            offset = _line_of(code, each, location) - code.co_firstlineno
            inner = [f"<line {function.code_key} {offset}: {_reason(str(each))} :line>"]
        marks += inner
    return TypingError("\n".join(marks) or str(error))


@contextlib.contextmanager
def explaining_refusals(catch_all: bool = True) -> Iterator[None]:
    """Turn Numba's pages of explanation into a few lines about the user's own code."""
    try:
        yield
    except (PregelError, MemoryError):
        raise
    except Exception as error:
        if not catch_all and not isinstance(error, NumbaError | UnsupportedBytecodeError):
            raise
        marks = {(int(key), int(offset), reason) for key, offset, reason in _MARKED_LINE.findall(str(error))}
        refusals = sorted({(_source_line(key, offset), reason) for key, offset, reason in marks})
        told = [reason.rstrip(".") + describe_lines([line]) for line, reason in refusals[:_MOST_REFUSALS]]
        text = "\nAlso: ".join(told) or _reason(str(error)).rstrip(".")
        text += f"\n{len(refusals) - len(told)} more are not shown." if len(refusals) > len(told) else ""
        text += _NO_SOURCE if any(lacks_source(_code_by_key[key]) for key, _, _ in marks) else ""
        raise ProgramError(f"the program cannot be compiled: {text}\n{_ADVICE}") from error


def _reason(text: str) -> str:
    text = _COLOURS.sub("", text)
    if refused := reason_for_refusal(text):
        return refused
    for pattern, wording in _REASONS:
        if found := re.search(pattern, text):
            return _plain_types(wording.format(*found.groups()))
    lines = [
        line for line in map(str.strip, text.splitlines()) if line and not line.startswith(("Failed in", "During:"))
    ]
    return _plain_types(lines[0]) if lines else _NO_REASON


def _plain_types(text: str) -> str:
    text = re.sub(r"Literal\[(\w+)\]\([^)]*\)", r"\1", text)
    text = re.sub(r"\b([A-Z]\w+)\[\w*Frame\w+[^\]]*\]", r"\1", text)
    text = re.sub(r"<iv=[^>]*>|<as [^>]*>|\. Raised from .*", "", text)
    return text.replace("unicode_type", "str").replace("'the ", "'")[:300]


def _line_of(code: types.CodeType, error: Exception, location: Any) -> int:
    lines = {line for part in nested_code(code) for _, _, line in part.co_lines() if line}
    candidates = [location.line] if location and location.filename == code.co_filename else []
    candidates += map(int, re.findall(re.escape(Path(code.co_filename).name) + r'(?:", line | \()(\d+)', str(error)))
    return next((line for line in candidates if line and min(lines) <= line <= max(lines)), code.co_firstlineno)


def _source_line(key: int, offset: int) -> SourceLine:
    code = _code_by_key[key]
    return code.co_filename, code.co_firstlineno + offset, code.co_name


def with_lines(error: BaseException) -> BaseException:
    """Move the lines that compiled code has noted into its error, so that they cannot turn up in a later one."""
    vars(error).setdefault(_LINES, trail.take())
    return error


def where(error: BaseException) -> str:
    """The user's lines that an exception passed through, compiled or not, each starting a new line of text."""
    lines = [
        (frame.f_code.co_filename, line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        # Numba makes up a frame with no globals for a `raise`. It names the file and line as they were when compiled.
        if frame.f_globals and not is_native_module(frame.f_globals.get("__name__") or "")
    ]
    noted = vars(with_lines(error))[_LINES]
    lines += [_source_line(*line) for line in dict.fromkeys(reversed(noted))]  # a recursion repeats them
    return describe_lines([line for line in lines if is_users(line[0])][-4:])


def is_users(file: str) -> bool:
    return file != "<string>" and (not file.startswith(_ENGINE) or file.startswith(_BUILT_INS))
