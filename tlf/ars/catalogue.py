"""What analyses share: sets, subsets, groupings and methods. Each is named after its content, so equal ones merge."""

import hashlib
import json
import re
from collections.abc import Sequence
from typing import Any

from tlf.ars.conditions import Home, clause
from tlf.programs.records import all_of

Item = dict[str, Any]
SHARED = ("analysisSets", "analysisGroupings", "dataSubsets", "methods")

_OPERATIONS = {
    **{"N": "Number of subjects", "n": "Count of subjects", "pct": "Percent of subjects", "events": "Count of records"},
    **{"missing": "Count of missing values", "mean": "Mean", "sd": "Standard deviation", "se": "Standard error"},
    **{"median": "Median", "q1": "First quartile", "q3": "Third quartile", "iqr": "Interquartile range"},
    **{"min": "Minimum", "max": "Maximum", "sum": "Sum", "cv": "Coefficient of variation (%)", "p": "P-value"},
    **{"geomean": "Geometric mean", "geocv": "Geometric coefficient of variation (%)", "ratio": "Ratio"},
    **{"pct_diff": "Difference in percentage points", "pct_survival": "Percent event-free", "estimate": "Estimate"},
    **{
        f"{scale}{side}": f"{side.capitalize()} confidence limit{of}"
        for side in ("lower", "upper")
        for scale, of in (("", ""), ("pct_", " (%)"), ("ratio_", " of the ratio"))
    },
}


class Catalogue:
    def __init__(self) -> None:
        self.items: dict[str, dict[str, Item]] = {kind: {} for kind in SHARED}

    def analysis_set(self, label: str, where: str | None) -> str:
        conditions = (where,) if where else ("not missing(USUBJID)",)
        item = {"name": label, "description": conditions[0]} | clause(conditions, lambda _: "ADSL")
        return self._add("analysisSets", "AS", label, item)["id"]

    def subset(self, conditions: tuple[str, ...], home: Home) -> str:
        name = all_of(conditions)
        item = {"name": name} | clause(conditions, home)
        if "condition" not in item and "compoundExpression" not in item:
            item["description"] = "ARS has no where clause for this selection. Its name states it in full."
        return self._add("dataSubsets", "DS", name, item)["id"]

    def by_value(self, name: str, dataset: str = "", variable: str = "") -> str:
        """A grouping whose groups are the values that its results have."""
        where = {"groupingDataset": dataset, "groupingVariable": variable} if dataset else {}
        return self._add("analysisGroupings", "AG", variable or name, {"name": name, "dataDriven": True} | where)["id"]

    def by_arm(self, arms: Sequence[tuple[str, str]], home: Home) -> str:
        """A grouping of arms, given as labels with conditions. The nth group is named ID_n."""
        groups: list[Item] = [
            {"name": label} | clause((test,), home) | {"order": n} for n, (label, test) in enumerate(arms, 1)
        ]
        item: Item = {"name": "Treatment", "dataDriven": False, "groups": groups}
        variables = {(c.get("dataset"), c.get("variable")) for c in (group.get("condition", {}) for group in groups)}
        if len(variables) == 1 and all(only := variables.pop()):
            item |= {"groupingDataset": only[0], "groupingVariable": only[1]}
        added = self._add("analysisGroupings", "AG", item.get("groupingVariable", "TRT"), item)
        added["groups"] = [{"id": f"{added['id']}_{group['order']}"} | group for group in groups]
        return added["id"]

    def method(self, program: str, statistics: Sequence[str], of_denominator: bool) -> str:
        """A method with an operation, named ID_statistic, for each statistic."""
        names = [_OPERATIONS.get(name, name.replace("_", " ").capitalize()) for name in statistics]
        item: Item = {"name": "; ".join(names), "label": ", ".join(statistics)}
        if not set(statistics) <= {"N", "n", "pct"}:
            item["description"] = f"As computed by the program {program}; see the footnotes of the output."
        added = self._add("methods", "M", item["label"], item, of_denominator)
        own = added["id"]
        added["operations"] = [
            {"id": f"{own}_{statistic}", "name": name, "label": statistic, "order": order}
            for order, (statistic, name) in enumerate(zip(statistics, names, strict=True), 1)
        ]
        if of_denominator:
            parts = {"NUMERATOR": f"{own}_n", "DENOMINATOR": f"{self.method(program, ['N'], False)}_N"}
            added["operations"][statistics.index("pct")]["referencedOperationRelationships"] = [
                {"id": f"{own}_{role}", "referencedOperationRole": {"controlledTerm": role}, "operationId": operation}
                for role, operation in parts.items()
            ]
        return own

    def _add(self, kind: str, prefix: str, hint: str, item: Item, *more: Any) -> Item:
        digest = hashlib.sha256(json.dumps([item, more]).encode()).hexdigest()[:10]
        name = "_".join(filter(None, [prefix, *re.findall("[A-Za-z0-9]+", hint)[:3], digest]))
        return self.items[kind].setdefault(name, {"id": name} | item)
