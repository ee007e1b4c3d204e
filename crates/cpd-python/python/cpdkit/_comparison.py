"""What `compare` gives back."""

from dataclasses import dataclass, field
from typing import Any

from ._report import Report


@dataclass(frozen=True, kw_only=True)
class ColumnDrift:
    """One column of a `Comparison`."""

    column: str
    type: str
    """Either "number" or "category"."""
    drifted: bool
    distance: float
    """From 0 to 1: the largest difference in the share of some set of rows."""
    p_value: float
    """Corrected for all the tests together."""
    description: str
    """How it drifted, in words. It is empty if it did not."""
    missing_before: float
    missing_after: float


@dataclass(frozen=True)
class Comparison:
    """Whether two samples come from one distribution. With a named method, the lists are empty."""

    method: str
    statistic: float
    p_value: float | None
    drifted: list[str] = field(default_factory=list, compare=False)
    """The columns that drifted, worst first."""
    joint_p_value: float | None = field(default=None, compare=False)
    """Of the test of the numeric columns together, which `method` names."""
    columns: list[ColumnDrift] = field(default_factory=list, compare=False, repr=False)
    notes: list[str] = field(default_factory=list, compare=False, repr=False)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """The first release's pickles have no lists."""
        vars(self).update({"drifted": [], "columns": [], "notes": [], **stored})

    def __str__(self) -> str:
        return str(vars(self).get("_text") or repr(self))

    def _shown(self, form: str) -> str:
        if form not in vars(self):
            raise ValueError("only a comparison with no named method has a table of columns")
        return str(vars(self)[form])

    def to_markdown(self) -> str:
        """The columns that drifted, as a table for a pull request."""
        return self._shown("_markdown")

    def report(self) -> Report:
        """One page with each column's histograms."""
        return Report(self._shown("_html"))

    def to_pandas(self) -> Any:
        """A data frame of one row. `pandas.DataFrame(comparison.columns)` has one for each column."""
        import pandas

        names = "method", "statistic", "p_value"
        return pandas.DataFrame([{name: getattr(self, name) for name in names}])
