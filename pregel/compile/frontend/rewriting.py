"""Rewrites everyday Python that Numba refuses, such as generator expressions and `key=`, into forms that it takes."""

import ast
import copy
import dis
import inspect
import linecache
import tokenize
import types
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from pregel.compile.code_walk import instructions, names_used, nested_code
from pregel.compile.frontend import replacements
from pregel.program.origin import with_source

_KEYED = frozenset({"min", "max", "sorted"})


@global_compiler_lock  # Python 3.11 cannot build syntax trees on two threads at once
def rewritten(function: types.FunctionType) -> tuple[types.CodeType, dict[str, Any]]:
    """The function's code, and any globals that it now needs. It is unchanged if its source is missing or edited."""
    code = with_source(function.__code__)
    has_pytest_asserts = "@pytest_ar" in names_used(code)  # which Numba cannot read
    definition = _definition(code) if has_pytest_asserts or _needs_rewriting(code) else None
    if definition is None or not (has_pytest_asserts or _operands(_compile(definition, code)) == _operands(code)):
        return code, {}
    rewriter = _Rewriter(function)
    new = _compile(rewriter.visit(definition), code)
    return (new, rewriter.needed) if set(new.co_freevars) <= set(code.co_freevars) else (code, {})


def lacks_source(code: types.CodeType) -> bool:
    """Whether it may need rewriting, and its file cannot be had."""
    return _needs_rewriting(code) and not linecache.getlines(code.co_filename)


def _compile(definition: ast.FunctionDef, original: types.CodeType) -> types.CodeType:
    """Compile it inside another function, so that its free variables stay free."""
    enclosing: Any = ast.parse(f"def _enclosing({', '.join(original.co_freevars)}): pass")
    is_global = original.co_name not in original.co_freevars
    enclosing.body[0].body = [*[ast.Global([original.co_name])] * is_global, definition]
    module = compile(ast.fix_missing_locations(enclosing), original.co_filename, "exec")
    return next(part for part in nested_code(module) if part.co_name == original.co_name)


def _operands(code: types.CodeType) -> list[str]:
    """The instructions' operands, which are enough to tell that a file has been edited since it was imported."""
    steps = [step for step in instructions(code) if step.argrepr]
    return [repr(step.argval) for step in steps if step.opcode not in dis.hasjrel and not inspect.iscode(step.argval)]


def _needs_rewriting(code: types.CodeType) -> bool:
    for part in nested_code(code):
        steps = " ".join(step.opname for step in dis.get_instructions(part))
        if part.co_name in ("<genexpr>", "<setcomp>") or {"super", "get"} & {*part.co_names} or "COPY STORE" in steps:
            return True
        if "KW" in steps and not (_KEYED | {"sort"}).isdisjoint(part.co_names):
            return True
    return False


def _definition(code: types.CodeType) -> ast.FunctionDef | None:
    linecache.checkcache(code.co_filename)
    try:
        # inspect.getsource would first search every loaded module for this file.
        lines = linecache.getlines(code.co_filename)[code.co_firstlineno - 1 :]
        source = "".join(inspect.getblock(lines)) if lines else inspect.getsource(code)
        # An `if` allows the indentation. Removing it would change the text of long strings.
        statement: Any = ast.parse("if 1:\n" + source if source[0].isspace() else "\n" + source).body[0]
    except (OSError, SyntaxError, tokenize.TokenError):
        return None
    definition = statement.body[0] if isinstance(statement, ast.If) else statement
    if not isinstance(definition, ast.FunctionDef) or definition.name != code.co_name:
        return None
    definition.decorator_list = []
    return ast.increment_lineno(definition, code.co_firstlineno - 2)


def _load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


class _Defaults(ast.NodeTransformer):
    """Replaces calls of one dict's `get` by their defaults."""

    def __init__(self, callee: str) -> None:
        self._callee = callee

    def visit_Call(self, node: ast.Call) -> ast.AST:
        is_get = ast.unparse(node.func) == self._callee and len(node.args) == 2
        return node.args[1] if is_get else self.generic_visit(node)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, function: types.FunctionType) -> None:
        self._function = function
        self.needed: dict[str, Any] = {}

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        self.generic_visit(node)
        return ast.copy_location(ast.ListComp(node.elt, node.generators), node)

    def visit_SetComp(self, node: ast.SetComp) -> ast.AST:
        self.generic_visit(node)
        return ast.copy_location(ast.Call(self._global(set), [ast.ListComp(node.elt, node.generators)], []), node)

    def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.AST:
        """Numba loses the value of `(x := f())`, unless it comes out of a branch."""
        self.generic_visit(node)
        node.value = ast.copy_location(ast.IfExp(self._never(), copy.deepcopy(node.value), node.value), node)
        return node

    def visit_Assign(self, node: ast.Assign) -> Any:
        """`counts[k] = counts.get(k, 0) + 1` gives Numba no type for an empty dict. A line that never runs does."""
        self.generic_visit(node)
        target = node.targets[0]
        if not isinstance(target, ast.Subscript):
            return node
        hint = _Defaults(f"{ast.unparse(target.value)}.get").visit(copy.deepcopy(node))
        if ast.dump(hint) == ast.dump(node):
            return node
        return [ast.copy_location(ast.If(self._never(), [hint], []), node), node]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        is_lazy = len(node.args) == 1 and isinstance(node.args[0], ast.GeneratorExp)
        self.generic_visit(node)
        callee, code = node.func, self._function.__code__
        taken = {*self._function.__globals__, *code.co_varnames, *code.co_freevars}
        built_in = callee.id if isinstance(callee, ast.Name) and callee.id not in taken else None
        if built_in in _KEYED and node.keywords:
            self._restate_keyed(node, built_in)
        elif built_in in ("any", "all") and is_lazy:
            self._stop_early(node.args[0], at=built_in == "any")
        elif isinstance(callee, ast.Attribute) and ast.unparse(callee.value) == "super()":
            self._restate_super(node, callee.attr)
        elif isinstance(callee, ast.Attribute) and callee.attr == "sort" and self._is_local(callee.value):
            self._restate_sort(node, callee.value)
        return node

    def _is_local(self, value: ast.expr) -> bool:
        """Whether it is a variable, or an item of one, and so neither the program nor a module."""
        code = self._function.__code__
        if isinstance(value, ast.Subscript):
            return not any(isinstance(part, ast.Call) for part in ast.walk(value))
        return isinstance(value, ast.Name) and value.id in {*code.co_varnames, *code.co_cellvars} - {"self"}

    def _restate_sort(self, call: ast.Call, items: ast.expr) -> None:
        """Numba's own sort by a key is not stable."""
        if not call.args and any(each.arg == "key" and ast.unparse(each.value) != "None" for each in call.keywords):
            ordered = ast.copy_location(ast.Call(_load("sorted"), [copy.deepcopy(items)], call.keywords), call)
            self._restate_keyed(ordered, "sorted")
            call.func, call.args, call.keywords = self._global(replacements.refill), [items, ordered], []

    def _restate_keyed(self, call: ast.Call, name: str) -> None:
        """The keys are worked out in a comprehension, because a lambda that uses local variables cannot be passed."""
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        key, variable = keywords.get("key"), "_item"
        value: ast.expr = _load(variable)
        if isinstance(key, ast.Lambda) and len(key.args.args) == 1:
            variable, value = key.args.args[0].arg, key.body
        elif key is not None:
            value = ast.Call(key, [value], [])
        items = call.args[0] if len(call.args) == 1 else ast.Tuple(call.args, ast.Load())
        if keywords.keys() == {"default"}:  # common enough to be worth making no list for
            call.func = self._global(replacements.greatest_or if name == "max" else replacements.least_or)
            call.args, call.keywords = [items, keywords["default"]], []
            return
        loop = ast.comprehension(ast.Name(variable, ast.Store()), items, [], 0)
        keyed = ast.ListComp(ast.Tuple([value, _load(variable)], ast.Load()), [loop])
        function: Any = replacements.extreme
        call.args, call.keywords = [keyed, ast.Constant(name == "max")], []
        if name == "sorted":
            function, call.args[1] = replacements.in_order, keywords.get("reverse", ast.Constant(False))
        elif "default" in keywords:
            function = replacements.extreme_or
            call.args.append(keywords["default"])
        call.func = self._global(function)

    def _stop_early(self, items: Any, at: bool) -> None:
        """Once an item has the truth `at`, no more are worked out: they might raise, or draw random numbers."""
        done, first = f"_done_{len(self.needed)}", items.generators[0]
        items.elt = ast.Call(self._global(replacements.note_truth), [_load(done), items.elt, ast.Constant(at)], [])
        for loop in items.generators:
            loop.ifs.insert(0, ast.UnaryOp(ast.Not(), ast.Subscript(_load(done), ast.Constant(0), ast.Load())))
        names = ast.Tuple([ast.Name(name, ast.Store()) for name in (done, f"{done}_items")], ast.Store())
        once = ast.Tuple([ast.Tuple([ast.List([ast.Constant(False)], ast.Load()), first.iter], ast.Load())], ast.Load())
        items.generators.insert(0, ast.comprehension(names, once, [], 0))
        first.iter = _load(f"{done}_items")

    def _restate_super(self, call: ast.Call, method: str) -> None:
        code = self._function.__code__
        cls = dict(zip(code.co_freevars, self._function.__closure__ or (), strict=True))["__class__"].cell_contents
        inherited = getattr(super(cls, cls), method, None)
        if inherited is not None:
            call.func = self._global(inherited)
            call.args.insert(0, _load(code.co_varnames[0]))

    def _never(self) -> ast.expr:
        return ast.Call(self._global(replacements.false), [], [])

    def _global(self, value: Any) -> ast.Name:
        name = f"_restated_{len(self.needed)}"
        self.needed[name] = value
        return _load(name)
