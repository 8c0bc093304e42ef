"""Sorting the filters behind a cell into what ARS keeps apart: the analysis set, the groups and the data subset."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from tlf.ars.catalogue import Catalogue, Item
from tlf.ars.conditions import Home, equality, not_missing
from tlf.outputs import Output
from tlf.programs.records import Arm, Data, Records


class Selection(NamedTuple):
    """What the results of one analysis have in common."""

    dataset: str
    variable: str
    subset: str
    groupings: tuple[str, ...]


#: A result's group in each grouping: the key "groupId" or "groupValue", with its value.
Groups = tuple[tuple[str, str], ...]


class Sorter:
    def __init__(self, catalogue: Catalogue, output: Output, population: str | None, used: Sequence[Records]) -> None:
        self._output, self._implied = output, (population, "True")
        #: The conditions that the study file puts on the whole output.
        self._fixed = (population, output.subjects, output.records, output.where)
        values = defaultdict(set)
        for condition in {condition for records in used for condition in records.filters}:
            if condition not in self._fixed and (pair := equality(condition)):
                values[pair[0]].add(pair[1])
        #: A variable groups the results if they are for several of its values.
        self._varying = {name for name, found in values.items() if len(found) > 1}
        self._by_value = cache(
            lambda data, home, name: catalogue.by_value(data.describe(name).label or name, home, name)
        )
        self._by_arm = cache(lambda data, arms: catalogue.by_arm(arms, self._home(data)))
        self._subset = cache(lambda data, conditions: catalogue.subset(conditions, self._home(data)))

    def sort(self, records: Records | None, arms: Sequence[Arm], counted: bool = False) -> tuple[Selection, Groups]:
        """With `counted`, the records stand for their number of subjects rather than for a variable's values."""
        if records is None:
            return Selection(self._output.source.upper(), "", "", ()), ()
        data, variable = records.data, ""
        left = [condition for condition in dict.fromkeys(records.filters) if condition not in self._implied]
        # A program that summarises a variable ends by leaving out its missing values.
        if not counted and left and left[-1] not in self._fixed and (variable := not_missing(left[-1])):
            left.pop()
        groups = self._arm(data, [arm for arm in arms if arm.members], left)
        for condition in list(left):
            name, value = equality(condition) or ("", "")
            if name in self._varying and (home := self._home(data)(name)):
                grouping = self._by_value(data, home, name)
                if grouping not in groups:
                    groups[grouping] = ("groupValue", value)
                    left.remove(condition)
        subset = self._subset(data, tuple(left)) if left else ""
        return Selection(data.name.upper(), variable, subset, tuple(groups)), tuple(groups.values())

    def _arm(self, data: Data, arms: list[Arm], left: list[str]) -> dict[str, tuple[str, str]]:
        """The arm whose condition is among those left, which it is then taken from."""
        by_subject = [arm.subjects.filters[-1] for arm in arms]
        by_record = [f"{arm.by_record} in {list(arm.members)}" for arm in arms]
        for tests in (by_record, by_subject):
            if len(found := [place for place, test in enumerate(tests) if test in left]) == 1:
                left[:] = [c for c in left if c not in (by_record[found[0]], by_subject[found[0]])]
                grouping = self._by_arm(data, tuple(zip((arm.label for arm in arms), tests, strict=True)))
                return {grouping: ("groupId", f"{grouping}_{found[0] + 1}")}
        return {}

    def _home(self, data: Data) -> Home:
        def home(name: str) -> str:
            if name in self._output.variables:  # it is in no dataset that a reader has
                return ""
            return "ADSL" if name in data.adsl else data.name.upper() if name in data.frame else ""

        return home


def result_groups(groupings: Sequence[str], groups: Groups) -> list[Item]:
    return [{"groupingId": grouping, key: value} for grouping, (key, value) in zip(groupings, groups, strict=True)]
