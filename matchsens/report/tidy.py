"""The forms that results share."""

from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from matchsens.report.numbers import json_ready
from matchsens.report.summary import Summary


class OneRow(ABC):
    """A result whose tidy form is one row."""

    @abstractmethod
    def _row(self) -> dict[str, Any]: ...

    def to_frame(self) -> pd.DataFrame:
        """One tidy row."""
        return pd.DataFrame([self._row()])

    def to_dict(self) -> dict[str, Any]:
        """The row of `to_frame` in plain JSON types, with None for infinite and missing values."""
        return json_ready(self._row())


class Tabular(ABC):
    """A result that is read as a table, so that printing it or showing it gives its summary."""

    @abstractmethod
    def summary(self) -> Summary: ...

    def __str__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
