"""Lists what has been added to Numba's compiler with `overload`, `intrinsic`, `register_jitable` and their like."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from numba.core import imputils
from numba.core.typing import templates


class Extension(NamedTuple):
    subject: Any  # the function, operator or type that it implements, or gives an attribute to
    implementation: Any
    template: Any = None

    @property
    def attribute(self) -> str | None:
        return getattr(self.template, "_attr", None)

    @property
    def is_jitable(self) -> bool:
        """Whether it only lets the subject's own code be compiled."""
        return getattr(self.implementation, "__qualname__", "").startswith("register_jitable.")


class Extensions:
    """The extensions that `wanted` accepts. Numba's registries are long but only grow, so each entry is read once."""

    def __init__(self, wanted: Callable[[Extension], bool]) -> None:
        self._wanted = wanted
        self._found: list[Extension] = []
        self._typing = templates.RegistryLoader(templates.builtin_registry)
        self._lowering = imputils.RegistryLoader(imputils.builtin_registry)

    def __iter__(self) -> Iterator[Extension]:
        """The caller must hold Numba's compiler lock."""
        self._found += filter(self._wanted, self._new())
        return iter(self._found)

    def _new(self) -> Iterator[Extension]:
        for template in (*self._typing.new_registrations("functions"), *self._typing.new_registrations("attributes")):
            yield Extension(template.key, getattr(template, "_overload_func", template), template)
        for implementation, subject, _ in self._lowering.new_registrations("functions"):
            yield Extension(subject, implementation)
