"""The places in docs/validation.md that are written by a command."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"


def rewrite(page: str, name: str, table: str) -> str:
    start = f"<!-- table: {name} -->\n"
    before, _, after = re.split(f"({start}).*?(?=<!-- end -->)", page, flags=re.DOTALL)
    return f"{before}{start}{table}\n{after}"


def publish(name: str, table: str) -> None:
    PAGE.write_text(rewrite(PAGE.read_text("utf-8"), name, table), "utf-8")
