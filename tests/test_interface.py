"""What has been released stays: every name, argument, default, member and column."""

import inspect
from pathlib import Path

from gallery import GALLERY, result
from support import check_snapshot

import matchsens as ms

PUBLIC = {
    f"{prefix}{name}": getattr(module, name)
    for prefix, module in [("", ms), ("scores.", ms.scores), ("datasets.", ms.datasets)]
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
RESULTS = (ms.DidResult, ms.MatchResult, ms.MisclassificationResult, ms.SensitivityResult)


def is_made_by_users(item):
    return item not in RESULTS and not (inspect.isclass(item) and issubclass(item, Exception))


def arguments(name, function):
    yield name
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(given):
        default = "" if p.default is p.empty else f"={p.default!r}"
        if p.kind is not p.VAR_KEYWORD:
            yield f"{name}({'*' if p.kind is p.KEYWORD_ONLY else place}, {p.name}{default})"


def interface():
    for name, item in PUBLIC.items():
        yield from arguments(name, item) if is_made_by_users(item) else [name]
    for fit in map(result, GALLERY):
        kind = type(fit)
        for member in (member for member in dir(fit) if not member.startswith("_")):
            name, item = f"{kind.__name__}.{member}", getattr(kind, member, None)
            yield from arguments(name, item) if inspect.isfunction(item) else [name]
        yield from (f"{kind.__name__}.to_frame()[{column!r}]" for column in fit.to_frame())


def test_the_interface_only_grows():
    released = (Path(__file__).parent / "snapshots" / "interface.txt").read_text("utf-8")
    current = set(interface())
    assert set(released.splitlines()) - current == set()
    check_snapshot("interface.txt", "\n".join(sorted(current)))


def test_everything_that_users_call_has_an_example():
    made = {name: item for name, item in PUBLIC.items() if is_made_by_users(item)}
    assert [name for name, item in made.items() if ">>> " not in item.__doc__] == []
