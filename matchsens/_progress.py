"""Progress bars that appear only for long work, and only when someone is watching."""

import sys
from typing import Any

_DELAY = 2.0


def progress(description: str, total: int | None = None, unit: str = "steps") -> Any:
    """A tqdm bar, to use in a ``with`` block and ``update()``."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return tqdm(
        desc=description,
        total=total,
        unit=f" {unit}",
        delay=_DELAY,
        leave=False,
        disable=not watched,
    )
