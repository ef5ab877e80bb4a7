"""How every summary ends: doubts, the papers to cite and what may be concluded."""

from collections.abc import Sequence

from matchsens._papers import Citations
from matchsens.report.summary import Block, Fields, Prose


def closing(citations: Citations, *conclusion: str, notes: Sequence[str] = ()) -> list[Block]:
    purposes: dict[str, str] = {}
    for purpose, paper in citations:
        purposes.setdefault(paper, purpose)
    # Several analyses may share a summary, so bring together the papers for each purpose.
    order = list(purposes.values())
    rows = sorted(((why, p) for p, why in purposes.items()), key=lambda row: order.index(row[0]))
    doubts: list[Block] = [Prose(notes, "Notes")] * bool(notes)
    return [*doubts, Fields(rows, "Papers to cite"), Prose(conclusion, "Conclusion")]
