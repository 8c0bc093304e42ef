"""Comparing the share of subjects in two arms, and testing any difference between several."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from adam.problems import InputError
from tlf import stats
from tlf.programs.job import Job
from tlf.programs.rates import Rates
from tlf.programs.records import Records, Rows
from tlf.programs.sheet import Cell, cell

Comparison = Literal["risk-difference", "odds-ratio", "rate-difference", "fisher", "chi-square", "cmh"]
Interval = Literal["miettinen-nurminen", "newcombe", "wald", "mantel-haenszel"]
Test = Literal["anova", "kruskal-wallis", "chi-square", "fisher", "cmh", "row-mean-scores"]

_NAMES = {
    "risk-difference": "Risk Difference ({})",
    "odds-ratio": "Odds Ratio ({})",
    "rate-difference": "Rate Difference ({})",
    "fisher": "p-value",
    "chi-square": "Chi-square p-value",
    "cmh": "CMH p-value",
}
_TESTS = {
    "anova": "one-way analysis of variance",
    "kruskal-wallis": "the Kruskal-Wallis test",
    "chi-square": "Pearson's chi-square test",
    "fisher": "Fisher's exact test",
    "cmh": "the Cochran-Mantel-Haenszel (CMH) test",
    "row-mean-scores": "the Cochran-Mantel-Haenszel (CMH) test of row mean scores",
}


class Share(NamedTuple):
    """The records whose subjects are counted, and those whose subjects are the denominator."""

    found: Records
    base: Records | None


class Comparer:
    """Gives cells of comparisons, and footnotes each method that it has used."""

    def __init__(self, job: Job, interval: Interval, strata: Sequence[str], rates: Rates | None = None) -> None:
        self.job, self.interval, self.strata, self.rates = job, interval, list(strata), rates

    def name(self, method: Comparison) -> str:
        return _NAMES[method].format(self.job.confidence)

    def compare(self, method: Comparison, arm: Share, control: Share) -> Cell | str:
        if arm.base is None or control.base is None:
            return ""
        job, used = self.job, arm.found.union(control.found)
        x1, n1, x2, n2 = arm.found.n, arm.base.n, control.found.n, control.base.n
        self._mention_pairing()
        if self.rates:
            return self.rates.difference(arm.found, arm.base, control.found, control.base, self.interval)
        if method == "fisher":
            job.footnote(f"P-values against {job.control.label} are from {_TESTS[method]}.")
            p = stats.fisher([[x1, n1 - x1], [x2, n2 - x2]], drop_empty=False).get("test").p
            return cell("{p}", job.decimals, used, p=p) if (x1 or x2) and n1 and n2 else ""
        if method in ("chi-square", "cmh"):
            return self.test_shares(method, [arm, control])
        if method == "odds-ratio":
            how = f"Mantel-Haenszel estimates{self._stratified()}" if self.strata else "unadjusted, with Wald limits"
            job.footnote(f"Odds ratios are {how}.")
            e = self._told(self._cmh([arm, control]), "odds_ratio", "0", "1")
            values = {"ratio": e.estimate, "ratio_lower": e.lower, "ratio_upper": e.upper}
            return cell("{ratio} ({ratio_lower}, {ratio_upper})", job.decimals, used, **values)
        if self.interval == "mantel-haenszel":
            how = f"Mantel-Haenszel weights and Sato's variance{self._stratified()}"
            e = self._told(self._cmh([arm, control]), "diff", "0", "1")
        else:
            how = f"{self.interval.title()} confidence limits{', not stratified' * bool(self.strata)}"
            e = self._told(_risk_difference(x1, n1, x2, n2, self.interval, job.level), "diff")
        job.footnote(f"Risk differences are in percentage points, with {how}.")
        values = {"pct_diff": 100 * e.estimate, "pct_lower": 100 * e.lower, "pct_upper": 100 * e.upper}
        return cell("{pct_diff} ({pct_lower}, {pct_upper})", job.decimals, used, **values)

    def test_shares(self, name: Test, shares: Sequence[Share]) -> Cell:
        """Whether the shares differ."""
        if name in ("anova", "kruskal-wallis") or any(share.base is None for share in shares):
            raise InputError(
                f"A count cannot be tested by {name}: it needs a denominator, and chi-square, fisher or cmh."
            )
        if name in ("cmh", "row-mean-scores"):
            return self._p(name, self._cmh(shares), [share.found for share in shares])
        table = [[found.n, base.n - found.n] for found, base in shares if base is not None]
        return self._p(name, _test_counts(name, table), [share.found for share in shares])

    def test(self, name: Test, records: Records, variable: str, levels: Sequence[str] | None = None) -> Cell:
        """Whether the arms differ in a number or, given its levels, in a category."""
        fitting = [test for test in _TESTS if (test in ("anova", "kruskal-wallis")) == (levels is None)]
        if name not in fitting:
            raise InputError(f"The test of {variable} must be {' or '.join(fitting)}, not {name}.")
        known = records.where(f"not missing({variable})")
        groups = [known.of(arm).one_each(f"A test of {variable}") for arm in self.job.arms] or [known]
        if levels is None:
            data = self._frame(
                [group.data.subject[group.rows] for group in groups], [g.numbers(variable) for g in groups]
            )
            return self._p(name, (stats.anova if name == "anova" else stats.kruskal_wallis)(data, "y", "arm"), groups)
        parts = [list(group.split(variable, levels).values()) for group in groups]
        if name in ("chi-square", "fisher"):
            return self._p(name, _test_counts(name, [[part.n for part in row] for row in parts]), groups)
        # A category that nobody has keeps its place on the scale.
        scores = pd.to_numeric(pd.Series(list(levels), dtype=object), errors="coerce").to_numpy(float)
        scores = np.arange(len(levels)) + 1.0 if np.isnan(scores).any() else scores
        data = self._frame(
            [np.concatenate([groups[0].rows[:0], *(part.subjects for part in row)]) for row in parts],
            [np.repeat(scores, [part.n for part in row]) for row in parts],
        )
        statistic = "general-association" if name == "cmh" else name
        return self._p(name, stats.cmh(data, response="y", arm="arm", strata=self.strata, statistic=statistic), groups)

    def _cmh(self, shares: Sequence[Share]) -> stats.Result:
        subjects = [base.subjects for _, base in shares if base is not None]
        data = self._frame(
            subjects, [np.isin(own, s.found.subjects) * 1.0 for own, s in zip(subjects, shares, strict=True)]
        )
        return stats.cmh(data, response="y", arm="arm", strata=self.strata, outcome=1, level=self.job.level)

    def _frame(self, subjects: Sequence[Rows], values: Sequence[np.ndarray]) -> pd.DataFrame:
        """A row for each subject of each group. The groups are named 0, 1 and so on."""
        arms = pd.Categorical.from_codes(
            np.repeat(np.arange(len(subjects)), list(map(len, subjects))), [str(n) for n in range(len(subjects))]
        )
        frame = pd.DataFrame({"arm": arms, "y": np.concatenate(values)})
        for name in self.strata:
            codes, levels = self.job.subjects.data.classes(name)
            frame[name] = np.where(codes == len(levels) - 1, np.nan, codes)[np.concatenate(subjects)]
        return frame

    def _p(self, name: Test, result: stats.Result, groups: Sequence[Records]) -> Cell:
        self._mention_pairing()
        of = "measurements" if name in ("anova", "kruskal-wallis") else "counts"
        self.job.footnote(f"P-values for {of} are from {_TESTS[name]}{self._stratified() * ('CMH' in _TESTS[name])}.")
        used = groups[0]
        for group in groups[1:]:
            used = used.union(group)
        return cell("{p}", self.job.decimals, used, p=self._told(result, "test").p)

    def _told(self, result: stats.Result, *identity: str) -> stats.Estimate:
        e = result.get(*identity)
        self.job.footnote(e.reason and f"{self.job.decimals.not_estimable}: not estimable, as {e.reason}.")
        for note in result.notes if "Mantel" in result.method else ():
            self.job.footnote(note)
        return e

    def _stratified(self) -> str:
        names = [self.job.subjects.data.describe(name).label or name for name in self.strata]
        return f", stratified by: {'; '.join(names)}" if names else ""

    def _mention_pairing(self) -> None:
        if self.job.arms and self.job.arms[0].by_record and "USUBJID" not in self.strata:
            self.job.footnote("Comparisons treat the treatments as independent groups, though they share subjects.")


@lru_cache(maxsize=4096)
def _risk_difference(x1: int, n1: int, x2: int, n2: int, interval: str, level: float) -> stats.Result:
    """Its limits are found by search, and most rows of a table of events have the same few counts."""
    return stats.risk_difference(x1, n1, x2, n2, interval=interval, level=level)


def _test_counts(name: str, table: Sequence[Sequence[int]]) -> stats.Result:
    return stats.fisher(table) if name == "fisher" else stats.chi_square(table)
