"""A quick seeded part of `python -m validation`."""

import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1]))

from validation import aberrant, modification, multivariate, tails, tilted
from validation.__main__ import TABLES
from validation.page import PAGE, rewrite
from validation.sheets import Workload, share


@pytest.mark.long
@pytest.mark.parametrize(
    ("table", "effort"),
    [
        (aberrant.table_1, 0.025),
        (aberrant.table_2, 0.02),
        (multivariate.table_3, 0.03),
        (modification.table_4, 0.03),
        (tilted.table_1, 0.02),
    ],
)
def test_published_figures_are_reproduced(table, effort):
    cells = table(Workload(effort)).cells
    # With so few replicates the errors are skewed, and one figure in fifty may pass three of them.
    assert sum(cell.differs for cell in cells) <= len(cells) // 50


@pytest.mark.parametrize("label", ["5 sets of 1:10, aberrant rank", "A full match of 9 sets, u868"])
def test_the_accurate_tail_is_near_the_true_bound(label):
    assert tails.ratios(label, 20)[1] == pytest.approx(1, abs=0.05)


def test_a_real_difference_is_marked():
    assert str(share("0.50", 2000, 0.60, 1000)) == "**0.50 / 0.60 (0.02)**"
    assert str(share("0.50", 2000, 0.53, 1000)) == "0.50 / 0.53 (0.02)"


def test_every_table_has_its_place_on_the_page():
    page = PAGE.read_text("utf-8")
    names = [*TABLES, "verdict", "trial"]
    for name in names:
        page = rewrite(page, name, "NEW")
    assert page.count("-->\nNEW\n<!-- end -->") == len(names)
