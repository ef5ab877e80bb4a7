"""A pytest plugin that tries each mutant on the tests that reach it, in a forked process."""

import gc
import multiprocessing
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import FrameType, FunctionType
from typing import Any, NamedTuple

import pytest

from validation.mutation.mutants import Line, Mutant

SURVIVED = "SURVIVED"
# A mutant may loop for ever. These leave room for a busy machine, and for imports on first use.
_SPARE_SECONDS = 10
_SLOWDOWN = 4


class Verdict(NamedTuple):
    word: str
    reason: str


@dataclass(frozen=True)
class Trace:
    """What one test does with the package as it is."""

    test: str
    passed: bool
    seconds: float
    lines: set[Line]


class Trial:
    def __init__(self, mutants: list[Mutant], seconds: float) -> None:
        """Each mutant gets tests for about so many `seconds`."""
        self._mutants = mutants
        self._seconds = seconds
        self._files = {mutant.file for mutant in mutants}
        self._items: dict[str, pytest.Item] = {}
        self._functions: list[FunctionType] = []
        self._kills: Counter[tuple[str, str]] = Counter()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed or not session.items:
            raise session.Failed("the tests could not be collected")
        self._items = {item.nodeid: item for item in session.items}
        self._functions = _functions_in(self._files)
        gc.freeze()  # or each fork's first collection would copy all of the parent's memory
        traces = _forked(self._trace_all)
        if traces is None:
            raise session.Failed("the tests crash without any mutant")
        for trace in traces:
            if not trace.passed:
                print(f"Left out, as it fails already: {trace.test}")
        passing = [trace for trace in traces if trace.passed]

        tally: Counter[str] = Counter()
        for mutant in self._mutants:
            verdict = self._judge(mutant, passing)
            tally[verdict.word] += 1
            print(f"{verdict.word}\t{mutant}\t{verdict.reason}", flush=True)
        counts = ", ".join(f"{count} {word}" for word, count in tally.items())
        print(f"{tally.total()} mutants: {counts}")
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self) -> tuple[str, str, str]:
        """No letter for each test that is run."""
        return "", "", ""

    def _trace_all(self) -> list[Trace]:
        return [_trace(item, self._files) for item in self._items.values()]

    def _judge(self, mutant: Mutant, traces: list[Trace]) -> Verdict:
        reaching = [trace for trace in traces if mutant.is_among(trace.lines)]
        if not reaching:
            return Verdict(SURVIVED, "no test reaches it")
        tests = []
        seconds = 0.0
        for trace in self._likeliest_first(mutant, reaching):
            if seconds >= self._seconds:
                break
            tests.append(trace.test)
            seconds += trace.seconds

        run = partial(self._run, mutant, tests, len(reaching))
        verdict = _forked(run, _SPARE_SECONDS + _SLOWDOWN * seconds)
        if verdict is None:
            return Verdict("stopped", "crashed or ran out of time")
        if verdict.word == "killed":
            self._kills[mutant.file, verdict.reason] += 1
        return verdict

    def _likeliest_first(self, mutant: Mutant, traces: list[Trace]) -> list[Trace]:
        """Tests that have killed in this module, then quick ones, with their cases spread out."""
        cases: Counter[str] = Counter()
        costs = {}
        for trace in traces:
            name = trace.test.partition("[")[0]
            cases[name] += 1
            kills = self._kills[mutant.file, trace.test]
            costs[trace.test] = (kills == 0, trace.seconds * cases[name] / (1 + kills))
        return sorted(traces, key=lambda trace: costs[trace.test])

    def _run(self, mutant: Mutant, tests: list[str], n_reaching: int) -> Verdict:
        if not mutant.install(self._functions):
            return Verdict("skipped", "its code cannot be swapped in")
        for test in tests:
            if not _passes(self._items[test]):
                return Verdict("killed", test)
        return Verdict(SURVIVED, f"passed {len(tests)} of the {n_reaching} tests that reach it")


def _functions_in(files: set[str]) -> list[FunctionType]:
    """Found through the collector, since decorators hide many from their modules."""
    functions = [found for found in gc.get_objects() if type(found) is FunctionType]
    return [function for function in functions if function.__code__.co_filename in files]


def _forked(work: Callable[[], Any], seconds: float | None = None) -> Any:
    """What `work` returns in a forked process, or None if that dies or runs out of time."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=lambda: sender.send(work()))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()
        receiver.close()


def _passes(item: pytest.Item) -> bool:
    # Only the whole hook applies a test's own warning filters.
    failures = item.session.testsfailed
    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
    return item.session.testsfailed == failures


def _trace(item: pytest.Item, files: set[str]) -> Trace:
    lines = set()

    def follow(frame: FrameType, event: str, argument: Any) -> Any:
        if frame.f_code.co_filename not in files:
            return None
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return follow

    start = time.process_time()
    sys.settrace(follow)
    passed = _passes(item)
    sys.settrace(None)
    return Trace(item.nodeid, passed, time.process_time() - start, lines)
