"""Numbers and pieces of input as they appear in messages."""

from pregel.errors import printable


def counted(number: int, noun: str, plural: str = "", separator: str = ",") -> str:
    return f"{number:{separator}} {noun if number == 1 else plural or noun + 's'}"


def shown(text: str) -> str:
    """A piece of a file, quoted and shortened for a message."""
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"
