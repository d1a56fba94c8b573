"""Names a class so that another process can find its own copy of it.

Every rank runs the same script, so it has defined the same classes, even those in a function or a notebook's cell,
which cannot be imported. They are looked for among the classes that exist; no module is ever imported.
"""

import contextlib
import enum
import sys
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator

_last_used: "weakref.WeakValueDictionary[str, type]" = weakref.WeakValueDictionary()
_names: "weakref.WeakKeyDictionary[type, str]" = weakref.WeakKeyDictionary()


class _Run(threading.local):
    """Simulated ranks are threads, and so may unrelated runs be."""

    classes: Callable[[], Iterable[type]] | None = None
    found: dict[str, type] | None = None


_run = _Run()


class UnknownClass(LookupError):
    """The text is the class's name."""


@contextlib.contextmanager
def preferring(classes: Callable[[], Iterable[type]]) -> Iterator[None]:
    """Where classes share a name, as they do once a cell or a function has run twice, choose one of these."""
    outer = _run.classes, _run.found
    _run.classes, _run.found = classes, {}
    try:
        yield
    finally:
        _run.classes, _run.found = outer


def name_of(kind: type) -> str:
    """The name under which `class_named` finds it. Checkpoints store these."""
    name = _names.get(kind) or _names.setdefault(kind, _full_name(kind))
    if _run.found is None or _run.found.get(name) is not kind:
        _remember(name, kind)
    return name


def class_named(name: str) -> type:
    kind = _last_used.get(name) if _run.found is None else _run.found.get(name)
    return kind or _remember(name, _search(name))


def _remember(name: str, kind: type) -> type:
    _last_used[name] = kind
    if _run.found is not None:
        _run.found[name] = kind
    return kind


def _full_name(kind: type) -> str:
    """With the fields or members, since `namedtuple` and `Enum` make many classes under one name."""
    members = kind.__members__ if issubclass(kind, enum.Enum) else kind._fields if _is_record(kind) else ()  # type: ignore[attr-defined]
    return f"{kind.__module__}:{kind.__qualname__}:{','.join(members)}"


def _is_record(kind: type) -> bool:
    return issubclass(kind, tuple) and hasattr(kind, "_fields")


def _search(name: str) -> type:
    module, qualified, _ = name.split(":", 2)
    found = [kind for kind in _all_classes() if kind.__qualname__ == qualified and _full_name(kind) == name]
    if len(found) == 1:
        return found[0]
    # A program's file may have been renamed since its checkpoint was saved, so here the module does not count.
    for kind in _run.classes() if _run.classes else ():
        if _full_name(kind).partition(":")[2] == name.partition(":")[2] and (kind in found or not found):
            return kind
    if not found:
        raise UnknownClass(qualified)
    in_module = getattr(sys.modules.get(module), "__dict__", {}).get(qualified)
    return next(kind for kind in (_last_used.get(name), in_module, found[-1]) if kind in found and kind is not None)


def _all_classes() -> list[type]:
    """The subclasses of one class come in the order in which they were defined."""
    classes: list[type] = [object]
    seen = set()
    subclass: type
    for kind in classes:
        for subclass in type.__subclasses__(kind):
            if id(subclass) not in seen:
                seen.add(id(subclass))
                classes.append(subclass)
    return classes
