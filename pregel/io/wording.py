"""Numbers and pieces of input as they appear in messages."""

import re
from typing import Any

from pregel.errors import printable


def counted(number: int, noun: str, plural: str = "", separator: str = ",") -> str:
    return f"{number:{separator}} {noun if number == 1 else plural or noun + 's'}"


def shown(text: str) -> str:
    """A piece of a file, quoted and shortened for a message."""
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"


def job_setting(**keys: Any) -> str:
    """Keys of the input as a job file has them."""

    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        text = str(value).lower() if isinstance(value, bool) else str(value)
        return text if re.fullmatch(r"\w+", text) else f"'{text}'"

    return "set " + " and ".join(f"input.{key}: {written(value)}" for key, value in keys.items())
