"""Every public name has a docstring, and the examples in those docstrings are true."""

import doctest
import functools
import inspect
import re
import types

import pytest
from test_public_names import PROGRAMS, built_in, exported, members, public_objects

import pregel

ALGORITHMS = built_in("pregel.algorithms", PROGRAMS)
# `pregel-run NAME --help` prints an algorithm's own docstring, so its example is in its module's.
WITH_EXAMPLES = exported() | {name: inspect.getmodule(cls) for name, cls in ALGORITHMS.items()}
DOCUMENTED = public_objects() | ALGORITHMS


def methods(item):
    found = members(item) if inspect.isclass(item) else {}
    return {name: each for name, each in found.items() if inspect.isfunction(each) or isinstance(each, property)}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_it_has_a_docstring(name):
    assert DOCUMENTED[name].__doc__


@pytest.mark.parametrize("name", [name for name, item in public_objects().items() if inspect.isclass(item)])
def test_each_member_has_a_docstring_or_is_named_in_its_class(name):
    cls = DOCUMENTED[name]
    assert not [member for member, item in methods(cls).items() if not item.__doc__ and member != "__init__"]
    words = re.findall(r"\w+", " ".join(base.__doc__ or "" for base in cls.__mro__))
    assert not members(cls).keys() - methods(cls).keys() - set(words)


@pytest.mark.parametrize("name", [name for name, item in exported().items() if inspect.isfunction(item)])
def test_args_lists_every_parameter(name):
    function = DOCUMENTED[name]
    if section := re.search(r"^Args:\n(.*?)\n\n", inspect.getdoc(function), re.MULTILINE | re.DOTALL):
        listed = ", ".join(re.findall(r"^ {4}\**(\w[\w, ]*):", section[1], re.MULTILINE))
        assert set(listed.split(", ")) == set(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples(name):
    item = WITH_EXAMPLES[name]
    assert ">>>" in item.__doc__, f"{name} has no example"
    # The examples are interpreted, because compiling some twenty programs would take minutes.
    package = types.SimpleNamespace(**{each: getattr(pregel, each) for each in pregel.__all__})
    package.run = functools.partial(pregel.run, mode="python")
    text = "\n\n".join(inspect.cleandoc(each.__doc__ or "") for each in (item, *methods(item).values()))
    test = doctest.DocTestParser().get_doctest(text, {"pregel": package, "__name__": "example"}, name, None, 0)
    report = []
    if doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
