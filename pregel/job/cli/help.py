"""The text of `--list` and `PROGRAM --help`."""

import ast
import inspect
import io
import textwrap
import tokenize

from pregel.errors import InputError
from pregel.job.config import catalogue
from pregel.job.tool import Tool
from pregel.program.annotations import describe
from pregel.program.parameters import Parameter, parameters_of


def list_programs() -> str:
    names = [*catalogue.built_in(), *catalogue.registered()]
    width = max(map(len, names))
    return "\n".join(f"{name:{width}}  {_headline(name)}" for name in names)


def program_help(name: str) -> str:
    kind = catalogue.find_program(name)
    parameters = parameters_of(kind).values()
    comments = {key: text for base in reversed(kind.__mro__) for key, text in _comments(base).items()}
    usage = [f"usage: pregel-run {name}", "" if issubclass(kind, Tool) and not kind.takes_input else "INPUT"]
    usage += ["-o OUTPUT" if issubclass(kind, Tool) and kind.needs_output else "[-o OUTPUT]"]
    usage += [f"-p {parameter.name}=VALUE" for parameter in parameters if parameter.required]
    usage += ["[-p NAME=VALUE]..." if any(not parameter.required for parameter in parameters) else "", "[options]"]
    listing = [_parameter_help(parameter, comments.get(parameter.name, "")) for parameter in parameters]
    parts = [
        " ".join(filter(None, usage)),
        inspect.cleandoc(kind.__doc__ or ""),
        "\n".join(["parameters:", *listing]) if listing else "It has no parameters.",
        "For the options, see pregel-run --help.",
    ]
    return "\n\n".join(filter(None, parts))


def _headline(name: str) -> str:
    try:
        documentation = inspect.cleandoc(catalogue.find_program(name).__doc__ or "")
    except InputError as error:  # one broken package must not hide the rest
        return f"({str(error).splitlines()[0]})"
    return " ".join(documentation.partition("\n\n")[0].split())


def _parameter_help(parameter: Parameter, comment: str) -> str:
    default = str(parameter.default).lower() if isinstance(parameter.default, bool | None) else parameter.default
    heading = f"  {parameter.name}: {describe(parameter.annotation)}"
    heading += " (required)" if parameter.required else f" = {default}"
    return "\n".join([heading, *textwrap.wrap(comment, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)])


def _comments(kind: type) -> dict[str, str]:
    """For each annotated attribute, the comment lines just above it and the comment after it."""
    try:
        source = textwrap.dedent(inspect.getsource(kind))
        definition = ast.parse(source).body[0]
    except (OSError, TypeError, SyntaxError):
        return {}
    tokens = [
        token for token in tokenize.generate_tokens(io.StringIO(source).readline) if token.type == tokenize.COMMENT
    ]
    comments = {token.start[0]: token.string.lstrip("#: ") for token in tokens}
    alone = {token.start[0] for token in tokens if token.line.lstrip().startswith("#")}
    found = {}
    for statement in getattr(definition, "body", []):
        if isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
            first = statement.lineno
            while first - 1 in alone:
                first -= 1
            lines = range(first, (statement.end_lineno or statement.lineno) + 1)
            if text := " ".join(comments[line] for line in lines if line in comments):
                found[statement.target.id] = text
    return found
