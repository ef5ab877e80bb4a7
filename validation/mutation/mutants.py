"""A module's mutants, and how one takes the place of the code that is running."""

import ast
import copy
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType

from validation.mutation.changes import changes

Line = tuple[str, int]
"""A file, and a line's number in it."""


@dataclass(frozen=True)
class Mutant:
    """One change inside one function."""

    module: Path
    """As the output shows it."""
    file: str
    """As its code objects name it."""
    tree: ast.Module
    function: str
    old: ast.expr | ast.stmt
    new: ast.AST
    statement_line: int

    def __str__(self) -> str:
        place = f"{self.module.as_posix()}:{self.old.lineno}:{self.old.col_offset}"
        return f"{place}  {_first_line(self.old)}  ->  {_first_line(self.new)}"

    def is_among(self, lines: set[Line]) -> bool:
        # Python reports no line for a folded constant, so the statement's earlier lines count too.
        own = range(self.statement_line, self.old.lineno + 1)
        return any((self.file, line) in lines for line in own)

    def install(self, functions: list[FunctionType]) -> bool:
        """Swap the code inside the function, so that every name for it sees the change.

        False if that cannot be done, as when the change removes a method's only `super()`.
        """
        mutated = {_identity(code): code for code in self._compiled()}
        installed = False
        for function in functions:
            code = mutated.get(_identity(function.__code__))
            if code is not None:
                function.__code__ = code
                installed = True
        return installed

    def _compiled(self) -> list[CodeType]:
        # A memo that already holds a "copy" of the old node puts the new one in its place.
        memo = {id(self.old): ast.copy_location(self.new, self.old)}
        tree = ast.fix_missing_locations(copy.deepcopy(self.tree, memo))
        codes = _inner_codes(compile(tree, self.file, "exec"))
        return [code for code in codes if code.co_name == self.function]


def mutants_of(module: Path, file: str) -> list[Mutant]:
    tree = ast.parse(Path(file).read_text("utf-8"))
    found = []
    for function in _functions(tree):
        for node, line in _sites(function, function.lineno):
            for new in changes(node):
                found.append(Mutant(module, file, tree, function.name, node, new, line))
    return found


def _functions(node: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for child in node.body:
        if isinstance(child, ast.FunctionDef):
            yield child
        elif isinstance(child, ast.ClassDef):
            yield from _functions(child)


def _sites(node: ast.AST, statement_line: int) -> Iterator[tuple[ast.expr | ast.stmt, int]]:
    """Each expression and statement below this node, with its statement's first line."""
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list"):
            continue
        children = value if isinstance(value, list) else [value]
        for child in children:
            if not _is_worth_changing(child):
                continue
            line = child.lineno if isinstance(child, ast.stmt) else statement_line
            if isinstance(child, ast.expr | ast.stmt):
                yield child, line
            yield from _sites(child, line)


def _is_worth_changing(node: object) -> bool:
    """Not messages, nor defaults, which a swap of code leaves as they were."""
    if isinstance(node, ast.keyword):
        # A wrong axis nearly always raises, and a lax zip changes no result.
        return node.arg not in ("axis", "strict")
    if isinstance(node, ast.Raise | ast.JoinedStr | ast.arguments):
        return False
    return isinstance(node, ast.AST)


def _inner_codes(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _inner_codes(constant)


def _identity(code: CodeType) -> tuple[object, ...]:
    """What must agree for one code object to replace another."""
    return code.co_filename, code.co_qualname, code.co_firstlineno, code.co_freevars


def _first_line(node: ast.AST) -> str:
    return ast.unparse(node).splitlines()[0]
