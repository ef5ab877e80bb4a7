"""The tidy forms of a result that is one row."""

from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from matchsens.report.numbers import json_ready


class OneRow(ABC):
    @abstractmethod
    def _row(self) -> dict[str, Any]: ...

    def to_frame(self) -> pd.DataFrame:
        """One tidy row."""
        return pd.DataFrame([self._row()])

    def to_dict(self) -> dict[str, Any]:
        """The row of `to_frame` in plain JSON types, with None for infinite and missing values."""
        return json_ready(self._row())
