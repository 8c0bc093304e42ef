"""What the imputation methods share: the order of the rows, the random streams, and the completed data sets."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tlf.stats.inputs import Codes, classes, column
from tlf.stats.pooling import rubin
from tlf.stats.result import Result, StatsError


class ThinDataError(Exception):
    """The observed values cannot support the imputation model."""


@dataclass(frozen=True)
class Imputations:
    """Completed copies of the data, with its rows in their order. If imputing failed there are none, for `reason`."""

    method: str
    datasets: tuple[pd.DataFrame, ...] = field(default=(), repr=False)
    reason: str = ""

    def pooled(self, analysis: Callable[[pd.DataFrame], Result], *, complete_df: float | str | None = None) -> Result:
        """Run the analysis on each data set, and combine the results by `rubin`."""
        if self.reason:
            return Result(self.method, reason=self.reason)
        result = rubin([analysis(data) for data in self.datasets], complete_df=complete_df)
        return replace(result, notes=(f"{self.method}.", *result.notes))


def check_request(variables: Sequence[str], count: int, iterations: int) -> None:
    if isinstance(variables, str) or not variables or len(set(variables)) < len(variables):
        raise StatsError(f"The variables must be a list of different columns. They are {variables!r}.")
    if count < 2 or iterations < 1:
        raise StatsError(f"Use at least 2 imputations and 1 iteration, not {count} and {iterations}.")


def seeded_groups(
    data: pd.DataFrame, subject: str, by: str | None, seed: int
) -> Iterator[tuple[str, Codes, np.random.Generator]]:
    """Each group's description, its row positions in the order of the subjects, and a random stream of its own.

    So a subject's imputed values depend neither on the order of the rows nor on the other groups.
    """
    subjects = column(data, subject)
    if subjects.isna().any() or subjects.duplicated().any():
        raise StatsError(f"{subject} must identify each row. Give one row per subject, with the visits as columns.")
    order = subjects.astype(str).to_numpy(object).argsort()
    codes, levels = classes(data, by) if by else (np.zeros(len(data), dtype=np.intp), [""])
    if (codes < 0).any():
        raise StatsError(f"{by} is missing for {(codes < 0).sum()} rows, so they belong to no imputation model.")
    for code, level in enumerate(levels):
        rows = order[codes[order] == code]
        if len(rows):
            yield f" in {level}" if by else "", rows, np.random.default_rng([seed, zlib.crc32(level.encode())])
