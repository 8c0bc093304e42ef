"""One output's share of a reporting event: its display, its analyses and their results."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from tlf.ars.catalogue import Catalogue, Item
from tlf.ars.selections import Groups, Selection, Sorter, result_groups
from tlf.compute import Computed
from tlf.layout.model import Document, Table
from tlf.outputs import Output
from tlf.programs.sheet import Stat, sheet_of
from tlf.results import JOINT, Placed, placed
from tlf.study import Study

#: ARS requires each analysis to have a purpose, which a study file does not state.
NO_PURPOSE = "PURPOSE_NOT_STATED"

#: What tells results apart where their records do not, as with the times of a survival curve.
_PLACES: dict[str, Callable[[Placed], str]] = {
    "Row of the display": lambda at: JOINT.join(filter(None, (at.group, at.label))),
    "Column of the display": lambda at: at.column,
    "Row number in the display": lambda at: str(at.row),
    "Column number in the display": lambda at: str(at.position[2]),
}
_CHOICES = ((), (0,), (1,), (0, 1), (0, 1, 2, 3))


class _Found(NamedTuple):
    at: Placed
    groups: Groups


def fragment(study: Study, output: Output, computed: Computed) -> bytes:
    """JSON for `reporting_event` to merge. A listing has a display and no analyses."""
    writer = _Writer(study, output, computed)
    analyses = list(writer.analyses())
    shared = {kind: list(items.values()) for kind, items in writer.catalogue.items.items()}
    return json.dumps(shared | {"analyses": analyses, "output": _output(computed.document)}).encode()


class _Writer:
    def __init__(self, study: Study, output: Output, computed: Computed) -> None:
        self.catalogue, self._output, self._title = Catalogue(), output, computed.document.title
        self._sheets = [sheet_of(part) for part in computed.parts]
        listing = all(sheet.records is not None for sheet in self._sheets)
        self._cells = [] if listing else list(placed(computed.parts))
        population = study.populations[output.population]
        self._set = self.catalogue.analysis_set(population.label, population.where)
        used = [r for at in self._cells for r in (at.cell.records, at.cell.denominator) if r is not None]
        self._sorter = Sorter(self.catalogue, output, population.where, used)
        self._made = 0

    def analyses(self) -> Iterator[Item]:
        """The numbers of subjects come first, since percentages refer to them."""
        counts: dict[Selection, dict[Groups, int]] = defaultdict(dict)
        others: dict[tuple[Selection, Selection | None], list[_Found]] = defaultdict(list)
        for at in self._cells:
            arms, cell, base = self._sheets[at.position[0]].arms, at.cell, None
            if (subjects := cell.records if at.row == 0 else cell.denominator) is not None:
                base, groups = self._sorter.sort(subjects, arms, counted=True)
                counts[base][groups] = subjects.n
            if at.row:
                selection, groups = self._sorter.sort(cell.records, arms)
                others[selection, base].append(_Found(at, groups))
        bases = {}
        for selection, sizes in counts.items():
            results = [(groups, Stat("N", n, str(n))) for groups, n in sizes.items()]
            bases[selection] = self._analysis("Number of subjects", selection, results, None)
        yield from bases.values()
        for (selection, base), found in others.items():
            for cells in _alike(found):
                yield self._of_cells(selection, cells, bases[base]["id"] if base else None)

    def _of_cells(self, selection: Selection, cells: list[_Found], denominator: str | None) -> Item:
        choices = ([list(_PLACES)[place] for place in choice] for choice in _CHOICES)
        places = next(places for places in choices if _distinct(cells, places))
        results = [
            ((*groups, *(("groupValue", _PLACES[name](at)) for name in places)), stat)
            for at, groups in cells
            for stat in at.cell.stats
        ]
        groupings = (*selection.groupings, *map(self.catalogue.by_value, places))
        paths = [[*at.group.split(JOINT), at.label, *at.column.split(JOINT)] for at, _ in cells]
        common = set(paths[0]).intersection(*paths)
        name = ", ".join(dict.fromkeys(" ".join(part.split()) for part in paths[0] if part and part in common))
        if not common & {*cells[0].at.group.split(JOINT), cells[0].at.label} - {""}:
            name = ", ".join(filter(None, (self._title, name)))
        return self._analysis(name, selection._replace(groupings=groupings), results, denominator)

    def _analysis(
        self, name: str, selection: Selection, results: list[tuple[Groups, Stat]], denominator: str | None
    ) -> Item:
        self._made += 1
        own = f"A_{self._output.number}_{self._made}"
        statistics = list(dict.fromkeys(stat.name for _, stat in results))
        relative = bool(denominator) and {"n", "pct"} <= set(statistics)
        method = self.catalogue.method(self._output.program, statistics, relative)
        by = [self.catalogue.items["analysisGroupings"][grouping]["name"] for grouping in selection.groupings]
        variable = selection.variable or "USUBJID" * (set(statistics) <= {"N", "n", "pct"})
        stored = not variable or (variable.isidentifier() and variable not in self._output.variables)
        references = {"NUMERATOR": own, "DENOMINATOR": denominator} if relative else {}
        defined = [f"{name} is defined for this output: {d.method()}" for name, d in self._output.variables.items()]
        analysis = {
            "id": own,
            "name": f"{name}, by {' and '.join(by)}" if by else name,
            "description": " ".join([f"Of the expression {variable}."] * (not stored) + defined),
            "reason": {"controlledTerm": "SPECIFIED IN SAP"},
            "purpose": {"sponsorTermId": NO_PURPOSE},
            "analysisSetId": self._set,
            "dataSubsetId": selection.subset,
            "dataset": selection.dataset,
            "variable": variable if stored else "",
            "orderedGroupings": [
                {"order": order, "groupingId": grouping, "resultsByGroup": True}
                for order, grouping in enumerate(selection.groupings, 1)
            ],
            "methodId": method,
            "referencedAnalysisOperations": [
                {"referencedOperationRelationshipId": f"{method}_{role}", "analysisId": target}
                for role, target in references.items()
            ],
            "results": [_result(method, result_groups(selection.groupings, groups), stat) for groups, stat in results],
        }
        return {key: value for key, value in analysis.items() if value}


def _alike(found: list[_Found]) -> list[list[_Found]]:
    """Cells of the same records are one analysis, unless two of them have a statistic of the same name."""
    if _distinct(found, ()):
        return [found]
    kinds = defaultdict(list)
    for cell in found:
        kinds[cell.at.cell.stats[0].name].append(cell)
    return list(kinds.values())


def _distinct(cells: list[_Found], places: Sequence[str]) -> bool:
    keys = [(groups, s.name, *(_PLACES[name](at) for name in places)) for at, groups in cells for s in at.cell.stats]
    return len(places) == len(_PLACES) or len(set(keys)) == len(keys)


def _result(method: str, groups: list[Item], stat: Stat) -> Item:
    result = {"operationId": f"{method}_{stat.name}", "resultGroups": groups}
    raw = {"rawValue": f"{stat.value:.15g}"} if math.isfinite(stat.value) else {}
    return result | raw | {"formattedValue": stat.text}


def _output(document: Document) -> Item:
    name, display = " ".join(f"{document.caption} {document.title}".split()), f"D_{document.number}"
    stubs = [part.columns[0].label for part in document.parts[:1] if isinstance(part, Table)]
    texts = {
        "Title": [document.caption, document.title, *document.subtitles, document.population],
        "Rowlabel Header": stubs if document.kind == "table" else [],
        "Footnote": document.footnotes,
        "Footer": [document.source and f"Source: {document.source}", f"Program: {document.program}"],
    }
    sections = [
        {
            "sectionType": kind,
            "orderedSubSections": [
                {"order": order, "subSection": {"id": f"{display}_{kind.split()[0]}_{order}", "text": text}}
                for order, text in enumerate(filter(None, lines), 1)
            ],
        }
        for kind, lines in texts.items()
        if any(lines)
    ]
    shown = {"id": display, "name": document.caption, "displayTitle": name, "displaySections": sections}
    displays = [{"order": 1, "display": shown}]
    return {"id": f"O_{document.number}", "name": name, "label": document.caption, "displays": displays}
