"""The small mistakes that can be made in one node of a syntax tree."""

import ast
from collections.abc import Iterator
from typing import Any

OPERATORS: dict[type, list[type]] = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
}
_PAIRS = {"min": "max", "minimum": "maximum", "argmin": "argmax", "any": "all", "floor": "ceil"}
OPPOSITES = _PAIRS | {second: first for first, second in _PAIRS.items()}
LIMITERS = {"min", "max", "minimum", "maximum"}


def changes(node: ast.AST) -> Iterator[ast.AST]:
    """What may stand in this node's place."""
    match node:
        case ast.BinOp():
            yield from _other_operators(node)
            yield from _operands(node)
        case ast.AugAssign():
            yield from _other_operators(node)
            yield ast.Pass()
        case ast.Compare():
            yield from _other_comparisons(node)
        case ast.BoolOp():
            yield from _fewer_conditions(node)
        case ast.UnaryOp(op=ast.USub() | ast.Not() | ast.Invert()):
            yield node.operand
        case ast.IfExp():
            yield node.body
            yield node.orelse
        case ast.If():
            yield _edited(node, test=ast.Constant(False))
        case ast.Assign(targets=[ast.Subscript()]):
            yield ast.Pass()
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)) if value + 1 != value:
            yield ast.Constant(value + 1)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            if name in OPPOSITES:
                yield _renamed(node, OPPOSITES[name])
            yield from _without_limit(node, name)


def _edited(node: ast.AST, **fields: Any) -> ast.AST:
    return type(node)(**(dict(ast.iter_fields(node)) | fields))


def _other_operators(node: ast.BinOp | ast.AugAssign) -> Iterator[ast.AST]:
    for other in OPERATORS.get(type(node.op), []):
        yield _edited(node, op=other())


def _operands(node: ast.BinOp) -> Iterator[ast.AST]:
    """A forgotten term or factor."""
    if isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.Div | ast.BitAnd | ast.BitOr):
        yield node.left
    if isinstance(node.op, ast.Add | ast.BitAnd | ast.BitOr):
        yield node.right


def _other_comparisons(node: ast.Compare) -> Iterator[ast.AST]:
    for place, operator in enumerate(node.ops):
        for other in OPERATORS.get(type(operator), []):
            operators = list(node.ops)
            operators[place] = other()
            yield _edited(node, ops=operators)


def _fewer_conditions(node: ast.BoolOp) -> Iterator[ast.AST]:
    for dropped in node.values:
        rest = [value for value in node.values if value is not dropped]
        yield _edited(node, values=rest) if len(rest) > 1 else rest[0]


def _renamed(call: ast.Call, name: str) -> ast.AST:
    if isinstance(call.func, ast.Attribute):
        return _edited(call, func=_edited(call.func, attr=name))
    return _edited(call, func=_edited(call.func, id=name))


def _without_limit(call: ast.Call, name: str) -> Iterator[ast.AST]:
    """The value that the call would have kept within a limit."""
    if name == "abs" or (name in LIMITERS and len(call.args) == 2):
        for argument in call.args:
            if not isinstance(argument, ast.Constant):
                yield argument
    elif name == "clip" and isinstance(call.func, ast.Attribute):
        owner = call.func.value
        yield call.args[0] if ast.unparse(owner) == "np" else owner
