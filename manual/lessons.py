"""A vignette as an executed page, and as files to download."""

import re
from copy import deepcopy
from pathlib import Path

import jupytext

from manual.execution import execute

_CHECK = re.compile(r"^assert .*(?:\n[ )\]}].*)*\n?", re.MULTILINE)
_LINK = re.compile(r"(\]\(\d\d_\w+)\.py\)")


def stage(path: Path, source: Path) -> str:
    blank = jupytext.read(path)
    page = deepcopy(blank)
    execute(page)
    # The checks on the prose have run. They would only stop a student who changes the data.
    for cell in [*blank.cells, *page.cells]:
        if cell.cell_type == "code":
            cell.source = _CHECK.sub("", cell.source).rstrip()
        else:
            cell.source = _LINK.sub(r"\1.ipynb)", cell.source)
    downloads = source / "downloads"
    downloads.mkdir(exist_ok=True)
    (downloads / path.name).write_text(_CHECK.sub("", path.read_text("utf-8")), "utf-8")
    jupytext.write(blank, downloads / f"{path.stem}.ipynb")
    page.cells[0].source += (
        f"\n\nDownload this lesson as a {{download}}`notebook <downloads/{path.stem}.ipynb>` or a "
        f"{{download}}`script <downloads/{path.name}>`."
    )
    jupytext.write(page, source / f"{path.stem}.ipynb")
    return path.stem
