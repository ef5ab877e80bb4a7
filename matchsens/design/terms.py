"""Evaluate a formula's terms on the rows of a table."""

import ast
import builtins
import re
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from matchsens._types import Ints, Mask
from matchsens.design import columns
from matchsens.design.formula import Token, plain_message
from matchsens.design.frames import column, column_names
from matchsens.errors import InputError, MatchsensError, users_frame

_FUNCTIONS = {
    **{name: getattr(builtins, name) for name in ("abs", "bool", "float", "int", "round", "str")},
    **TRANSFORMS,
    "sqrt": np.sqrt,
    "log1p": np.log1p,
}
_STRING_OR_QUOTED_NAME = re.compile(r"""("[^"]*"|'[^']*')|`([^`]*)`""")


class Table:
    """The user's frame, and the functions that its formula may call."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.names = {name.strip() for name in column_names(frame)} | set(column_names(frame))
        caller = users_frame()[0]
        self.scope: Mapping[str, Any] = {**caller.f_globals, **caller.f_locals}
        self._columns: dict[str, pd.Series] = {}

    def column(self, name: str) -> pd.Series:
        if name not in self._columns:
            hint = (
                " A formula never takes data from a variable: put it in a column, or write a "
                "constant into the formula with an f-string."
            )
            found = column(self.frame, name, hint * (name in self.scope))
            self._columns[name] = columns.tidy(found)
        return self._columns[name]

    def function(self, name: str) -> Any:
        """The function or module of this name, or None. Never data."""
        for place in (self.scope, _FUNCTIONS, vars(builtins)):
            found = place.get(name)
            if callable(found) or isinstance(found, ModuleType) or (found is TRANSFORMS["contr"]):
                return found
        return None


class Term:
    """A column, or a Python expression of columns."""

    def __init__(self, token: Token, table: Table) -> None:
        self.name, self.table = token.text, table
        self.code: str | None = None
        self.columns = {token.text: token.text}
        """The columns that the term reads, by the names that `code` uses for them."""
        self._functions: dict[str, Any] = {}
        if token.kind == "python":
            resolver = _Resolver(table)
            self.code = resolver.rewrite(token.text)
            self.columns, self._functions = resolver.columns, resolver.functions
            self._has_strings = resolver.has_strings
        for name in self.columns.values():
            table.column(name)

    def missing(self) -> Mask:
        """Rows that lack any of the term's columns, whatever the expression would make of that."""
        return np.any([self.table.column(c).isna().to_numpy() for c in self.columns.values()], 0)

    def evaluate(self, rows: Ints) -> Any:
        """The values for these rows, which must be complete: a Series unless it is a matrix."""
        data = {alias: _take(self.table.column(c), rows) for alias, c in self.columns.items()}
        if self.code is None:
            return data[self.name]
        index = next(iter(data.values())).index
        # Positions, not labels, align the columns: the user's index may have duplicates.
        env = {k: self._computable(v).reset_index(drop=True) for k, v in data.items()}
        try:
            with np.errstate(all="ignore"):
                values = stateful_eval(self.code, {**self._functions, **env}, None, {}, None)
        except MatchsensError:
            raise
        except Exception as error:
            for series in data.values():
                if columns.is_text(series) and columns.looks_numeric(series):
                    columns.numbers(series)
            raise InputError(f"{self.name} cannot be computed: {plain_message(error)}") from None
        if hasattr(values, "__formulaic_metadata__") and not isinstance(values, np.ndarray):
            return values
        if np.shape(values)[:1] != (len(rows),):
            raise InputError(f"{self.name} must give one value for each row of the data.")
        if np.ndim(values) > 1:
            return values
        if isinstance(values, pd.Series) and not values.index.is_monotonic_increasing:
            values = values.sort_index()
        array = values.array if isinstance(values, pd.Series) else np.asarray(values)
        return columns.tidy(pd.Series(array, index, name=self.name))

    def vector(self, rows: Ints) -> pd.Series:
        values = self.evaluate(rows)
        if type(values) is not pd.Series:
            raise InputError(f"{self.name} gives several columns, and one is needed here.")
        return values

    def _computable(self, series: pd.Series) -> pd.Series:
        """Widen numbers so that arithmetic cannot wrap around, and read those stored as text."""
        if pd.api.types.is_bool_dtype(series):
            return series.astype(bool)
        if pd.api.types.is_integer_dtype(series):
            return series.astype("int64")
        text = columns.is_text(series) and not self._has_strings and columns.looks_numeric(series)
        if text or pd.api.types.is_float_dtype(series):
            return pd.Series(columns.numbers(series), series.index)
        if columns.is_text(series):
            _refuse_near_misses(series, self)
        return series.infer_objects()


def _refuse_near_misses(series: pd.Series, term: Term) -> None:
    """``I(y == "died")`` must not quietly count "Died" as a survivor."""
    tree = ast.parse(term.code or "")
    literals = {n.value for n in ast.walk(tree) if isinstance(n, ast.Constant)}
    if ".str." in (term.code or ""):
        return
    lowered = {v.lower() for v in literals if isinstance(v, str)}
    for level in series.unique():
        if isinstance(level, str) and level not in literals and level.lower() in lowered:
            raise InputError(
                f"{term.name} would not match {level!r} in {series.name!r}, which differs only in "
                f"letter case. Compare {series.name}.str.lower() instead."
            )


def _take(series: pd.Series, rows: Ints) -> pd.Series:
    return series if len(rows) == len(series) else series.iloc[rows]


class _Resolver(ast.NodeTransformer):
    """Decide which names in an expression are columns, and give those safe aliases."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns: dict[str, str] = {}
        self.functions: dict[str, Any] = {}
        self.has_strings = False

    def rewrite(self, text: str) -> str:
        unquoted = _STRING_OR_QUOTED_NAME.sub(lambda m: m[1] or self._alias(m[2]).id, text)
        try:
            tree = ast.parse(unquoted.strip(), mode="eval")
        except SyntaxError:
            raise InputError(f"{text!r} in the formula is not a Python expression.") from None
        self._bound = {n.arg for n in ast.walk(tree) if isinstance(n, ast.arg)} | {
            n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        }
        code = ast.unparse(self.visit(tree))
        if not self.columns:
            raise InputError(f"{text!r} in the formula uses no column of the data.")
        return code

    def _alias(self, name: str) -> ast.Name:
        alias = f"_column_{len(self.columns)}"
        self.columns[alias] = name
        return ast.Name(alias, ast.Load())

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        self.has_strings |= isinstance(node.value, str)
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self.columns or node.id in self._bound:
            return node
        if node.id not in self.table.names and self._keep_function(node.id):
            return node
        return self._alias(node.id)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        dotted = ast.unparse(node)
        return self._alias(dotted) if dotted in self.table.names else self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not isinstance(node.func, ast.Name):
            return self.generic_visit(node)
        name = node.func.id
        if name == "Q" and len(node.args) == 1 and isinstance(node.args[0], ast.Constant):
            return self._alias(str(node.args[0].value))
        if not self._keep_function(name):
            raise InputError(
                f"The formula calls {name}(), which is not defined. It can use log, sqrt, abs, "
                "I(...), np.* and your own functions."
            )
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node

    def _keep_function(self, name: str) -> bool:
        function = self.table.function(name)
        if function is not None:
            self.functions[name] = function
        return function is not None
