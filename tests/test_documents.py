"""The vignettes, and the code in the README and manual, run as written."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in p.read_text("utf-8")
]


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize("path", sorted(ROOT.glob("vignettes/*.py")), ids=lambda p: p.stem)
def test_vignette(path, capsys):
    # Each vignette asserts the figures that its prose quotes.
    runpy.run_path(str(path))
    assert capsys.readouterr().out


@pytest.mark.parametrize("path", PAGES, ids=lambda p: p.stem)
def test_page(path, capsys):
    """A text block straight after a Python block is its output; "..." stands for lines left out."""
    scope = {}
    pattern = r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?"
    for code, shown in re.findall(pattern, path.read_text("utf-8"), re.DOTALL):
        exec(code, scope)
        printed = capsys.readouterr().out
        for part in shown.split("...\n"):
            assert part.strip() in printed
