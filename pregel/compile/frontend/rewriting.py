"""Rewrites everyday Python that Numba refuses, such as generator expressions and `key=`, into forms that it takes."""

import ast
import copy
import dis
import functools
import heapq
import inspect
import itertools
import linecache
import operator
import re
import tokenize
import types
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from pregel.compile.code_walk import cell_value, instructions, names_used, nested_code
from pregel.compile.lowlevel.conversions import never
from pregel.compile.stdlib import builtin_functions as replacements
from pregel.compile.stdlib.sets import keys_of_either
from pregel.program.origin import with_source

_KEYED = frozenset({"min", "max", "sorted"})
_SELECTIONS = (heapq.nlargest, heapq.nsmallest)
_RESTATED_NAMES = frozenset({"super", "defaultdict"})
_RESTATED_STEPS = (
    "COPY STORE",
    "UNPACK_EX",
    "DICT_UPDATE",
    "FORMAT_WITH",
    "CONVERT_VALUE",
    "IMPORT_NAME",
    "STORE_GLOBAL",
)


@global_compiler_lock  # Python 3.11 cannot build syntax trees on two threads at once
def rewritten(function: types.FunctionType) -> tuple[types.CodeType, dict[str, Any]]:
    """The function's code, and any globals that it now needs. It is unchanged if its source is missing or edited."""
    code = with_source(function.__code__)
    has_pytest_asserts = "@pytest_ar" in names_used(code)  # which Numba cannot read
    definition = _definition(code) if has_pytest_asserts or _needs_rewriting(code) else None
    if definition is None or not (has_pytest_asserts or _operands(_compile(definition, code)) == _operands(code)):
        return code, {}
    rewriter = _Rewriter(function)
    new = _compile(rewriter.rewrite(definition), code)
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
        if part.co_name in ("<genexpr>", "<setcomp>") or _RESTATED_NAMES & {*part.co_names}:
            return True
        if any(step in steps for step in _RESTATED_STEPS) or re.search("(?<!CONST )LIST_EXTEND", steps):
            return True
        if any(step.opname == "FORMAT_VALUE" and step.arg for step in dis.get_instructions(part)):
            return True
        if "keys" in part.co_names and any(step.argrepr == "|" for step in dis.get_instructions(part)):
            return True
        if "KW" in steps and not (_KEYED | {"sort", "nlargest", "nsmallest"}).isdisjoint(part.co_names):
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


def _names(node: ast.AST, context: type) -> set[str]:
    names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name) and isinstance(part.ctx, context)}
    return names | {part.arg for part in ast.walk(node) if isinstance(part, ast.arg) and context is ast.Store}


class _Rewriter(ast.NodeTransformer):
    def __init__(self, function: types.FunctionType) -> None:
        self._function = function
        self.needed: dict[str, Any] = {}
        self._searches: list[ast.stmt] = []  # functions to define at the top, for Numba to inline
        self._iterators: list[ast.expr] = []  # the values of the variables that `next` is called on
        self._inner_functions = 0  # round the current node. Those that are passed on cannot call a search

    def rewrite(self, definition: ast.FunctionDef) -> ast.FunctionDef:
        calls = [part for part in ast.walk(definition) if isinstance(part, ast.Call) and part.args]
        self._advanced = {ast.unparse(call.args[0]) for call in calls if self._built_in(call) == "next"}
        steps = instructions(self._function.__code__)
        self._assigned_globals = {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
        definition.body = self._statements(definition.body)
        definition.body[:0] = self._searches
        return definition

    def _statements(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        return self.generic_visit(ast.Module(statements, [])).body  # type: ignore[attr-defined]

    def visit_FunctionDef(self, node: ast.AST) -> ast.AST:
        self._inner_functions += 1
        self.generic_visit(node)
        self._inner_functions -= 1
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        return self.visit_FunctionDef(node)

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> ast.AST:
        """Numba would stop at the first of these, before it had looked at anything else."""
        names: Any = [ast.Name((each.asname or each.name).partition(".")[0], ast.Store()) for each in node.names]
        reason = "an import must be at the top of the file, not in compiled code"
        return ast.copy_location(ast.Assign(names, self._call(never(reason))), node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        return self.visit_Import(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if not (isinstance(node.ctx, ast.Store) and node.id in self._assigned_globals):
            return node
        refused = self._call(never("compiled code cannot assign a global; use an Aggregator"))
        return ast.copy_location(ast.Subscript(refused, ast.Constant(0), ast.Store()), node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.value, ast.Subscript):
            node.value = self._call(replacements.evaluate, node.value)
        return node

    def visit_FormattedValue(self, node: ast.FormattedValue) -> ast.AST:
        self.generic_visit(node)
        if node.conversion != -1:
            node.value = self._call({"r": repr, "s": str, "a": ascii}[chr(node.conversion)], node.value)
        if node.format_spec:
            node.value = self._call(format, node.value, node.format_spec)
        node.conversion, node.format_spec = -1, None
        return node

    def visit_List(self, node: ast.List) -> ast.AST:
        """`[*first, last]` is `list(first) + [last]`."""
        self.generic_visit(node)
        if not (isinstance(node.ctx, ast.Load) and any(isinstance(item, ast.Starred) for item in node.elts)):
            return node
        parts: list[ast.expr] = [
            self._call(list, item.value) if isinstance(item, ast.Starred) else ast.List([item], ast.Load())
            for item in node.elts
        ]
        return ast.copy_location(functools.reduce(lambda left, right: ast.BinOp(left, ast.Add(), right), parts), node)

    def visit_Dict(self, node: ast.Dict) -> ast.AST:
        """`{**first, key: value}` is `dict(first) | {key: value}`."""
        self.generic_visit(node)
        if None not in node.keys:
            return node
        entries = zip(node.keys, node.values, strict=True)
        parts: list[ast.expr] = [ast.Dict([key], [value]) if key else self._call(dict, value) for key, value in entries]
        return ast.copy_location(functools.reduce(lambda left, right: ast.BinOp(left, ast.BitOr(), right), parts), node)

    def visit_For(self, node: ast.For) -> ast.AST:
        if any(isinstance(part, ast.Starred) for part in getattr(node.target, "elts", ())):
            name = f"_unpacked_{node.lineno}"
            node.body.insert(0, ast.copy_location(ast.Assign([node.target], _load(name)), node))
            node.target = ast.Name(name, ast.Store())
        return self.visit_comprehension(node)

    def visit_comprehension(self, node: ast.For | ast.comprehension) -> ast.AST:
        """A loop over `a.keys() | b.keys()` needs no set."""
        self.generic_visit(node)
        if isinstance(node.iter, ast.BinOp) and isinstance(node.iter.op, ast.BitOr):
            sides = node.iter.left, node.iter.right
            if all(isinstance(side, ast.Call) and getattr(side.func, "attr", "") == "keys" for side in sides):
                node.iter = ast.copy_location(self._call(keys_of_either, *sides), node.iter)
        return node

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        self.generic_visit(node)
        if any(
            isinstance(loop.iter, ast.Call) and self._named(loop.iter.func) is itertools.count
            for loop in node.generators
        ):
            reason = (
                "compiled code can loop over itertools.count() in a generator expression only inside next, any or all"
            )
            return ast.copy_location(self._call(never(reason)), node)
        listed = ast.copy_location(ast.ListComp(node.elt, node.generators), node)
        return ast.copy_location(self._call(iter, listed), node) if node in self._iterators else listed

    def visit_SetComp(self, node: ast.SetComp) -> ast.AST:
        self.generic_visit(node)
        return ast.copy_location(ast.Call(self._global(set), [ast.ListComp(node.elt, node.generators)], []), node)

    def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.AST:
        """Numba loses the value of `(x := f())`, unless it comes out of a branch."""
        self.generic_visit(node)
        node.value = ast.copy_location(ast.IfExp(self._never(), copy.deepcopy(node.value), node.value), node)
        return node

    def visit_Assign(self, node: ast.Assign) -> Any:
        pairs: Any = zip(*(getattr(side, "elts", [side]) for side in (node.targets[0], node.value)), strict=False)
        self._iterators += [value for target, value in pairs if ast.unparse(target) in self._advanced]
        self.generic_visit(node)
        targets = getattr(node.targets[0], "elts", []) if len(node.targets) == 1 else []
        star = next((at for at, target in enumerate(targets) if isinstance(target, ast.Starred)), None)
        if star is None:
            return node
        whole, after = f"_unpacked_{node.lineno}_{node.col_offset}", len(targets) - star - 1
        rest = ast.Slice(ast.Constant(star), ast.Constant(-after) if after else None)
        indices: list[Any] = [*map(ast.Constant, range(star)), rest, *map(ast.Constant, range(-after, 0))]
        values: list[Any] = [ast.Subscript(_load(whole), index, ast.Load()) for index in indices]
        values[star], targets[star] = self._call(list, values[star]), targets[star].value
        checked = self._call(replacements.to_unpack, node.value, ast.Constant(len(targets) - 1))
        pairs = [(ast.Name(whole, ast.Store()), checked), *zip(targets, values, strict=True)]
        return [ast.copy_location(ast.Assign([target], value), node) for target, value in pairs]

    def _named(self, node: ast.expr) -> Any:
        """The value of a global, or of an attribute of a module. None for anything else."""
        if isinstance(node, ast.Attribute) and isinstance(module := self._named(node.value), types.ModuleType):
            return vars(module).get(node.attr)
        code = self._function.__code__
        is_global = isinstance(node, ast.Name) and node.id not in {*code.co_varnames, *code.co_cellvars}
        cells = dict(zip(code.co_freevars, map(cell_value, self._function.__closure__ or ()), strict=True))
        return (self._function.__globals__ | cells).get(ast.unparse(node)) if is_global else None

    def _built_in(self, call: ast.Call) -> str | None:
        code = self._function.__code__
        taken = {*self._function.__globals__, *code.co_varnames, *code.co_cellvars, *code.co_freevars}
        return call.func.id if isinstance(call.func, ast.Name) and call.func.id not in taken else None

    def visit_Call(self, node: ast.Call) -> ast.AST:
        callee, built_in = node.func, self._built_in(node)
        is_lazy = bool(node.args) and isinstance(node.args[0], ast.GeneratorExp) and not node.keywords
        if is_lazy and built_in in ("next", "any", "all") and len(node.args) <= 1 + (built_in == "next"):
            has_walrus = any(isinstance(part, ast.NamedExpr) for part in ast.walk(node.args[0]))
            if not has_walrus and (built_in == "next" or not self._inner_functions):
                return self._search(node, built_in)
        self.generic_visit(node)
        if built_in in _KEYED and node.keywords:
            self._restate_keyed(node, built_in)
        elif any(self._named(callee) is each for each in _SELECTIONS) and len(node.args) == 2 and node.keywords:
            order = [*node.keywords, ast.keyword("reverse", ast.Constant(self._named(callee) is heapq.nlargest))]
            ordered = ast.copy_location(ast.Call(_load("sorted"), node.args[1:], order), node)
            self._restate_keyed(ordered, "sorted")
            return ast.copy_location(self._call(replacements.leading, node.args[0], ordered), node)
        elif built_in in ("any", "all") and is_lazy and isinstance(node.args[0], ast.ListComp):
            self._stop_early(node.args[0], at=built_in == "any")
        elif isinstance(callee, ast.Attribute) and ast.unparse(callee.value) == "super()":
            self._restate_super(node, callee.attr)
        elif isinstance(callee, ast.Attribute) and callee.attr == "sort" and self._is_local(callee.value):
            self._restate_sort(node, callee.value)
        return node

    def _search(self, call: ast.Call, name: str) -> ast.AST:
        """Restate `next`, `any` or `all` of a generator expression as a function that returns from inside its loops.

        It is passed the variables that it uses, so that it can be defined before any of them has a value.
        """
        items: Any = self.generic_visit(call.args[0])
        arguments = dict(
            zip(("_items", "_default"), [items.generators[0].iter, *map(self.visit, call.args[1:])], strict=False)
        )
        items.generators[0].iter = _load("_items")
        codes = list(nested_code(self._function.__code__))
        variables = {name for code in codes for name in (*code.co_varnames, *code.co_cellvars, *code.co_freevars)}
        used = (_names(items, ast.Load) & variables) - _names(items, ast.Store) - arguments.keys()
        arguments |= {variable: _load(variable) for variable in sorted(used)}
        body: Any = ast.Return(items.elt if name == "next" else ast.Constant(name == "any"))
        if name != "next":
            body = ast.If(items.elt if name == "any" else ast.UnaryOp(ast.Not(), items.elt), [body], [])
        for loop in reversed(items.generators):
            for test in reversed(loop.ifs):
                body = ast.If(test, [body], [])
            body = ast.For(loop.target, loop.iter, [body], [])
        ending = "return _default" if "_default" in arguments else "raise StopIteration"
        ending = ending if name == "next" else f"return {name == 'all'}"
        search: Any = ast.parse(f"def _search_{len(self._searches)}({', '.join(arguments)}): {ending}").body[0]
        for part in ast.walk(search):
            ast.copy_location(part, call)
        search.body.insert(0, body)
        self._searches.append(search)
        return ast.copy_location(ast.Call(_load(search.name), list(arguments.values()), []), call)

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
        elif isinstance(key, ast.Call) and self._named(key.func) is operator.itemgetter and len(key.args) == 1:
            value = ast.Subscript(value, key.args[0], ast.Load())
        elif key is not None and len(call.args) == 1 and ast.unparse(key) == f"{ast.unparse(call.args[0])}.get":
            value = ast.Subscript(key.value, value, ast.Load())  # type: ignore[attr-defined]  # so that it is never None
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
        return self._call(replacements.false)

    def _call(self, function: Any, *arguments: ast.expr) -> ast.Call:
        return ast.Call(self._global(function), list(arguments), [])

    def _global(self, value: Any) -> ast.Name:
        name = f"_restated_{len(self.needed)}"
        self.needed[name] = value
        return _load(name)
