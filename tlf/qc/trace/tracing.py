"""Tracing the cells of an output folder. It reads what the build kept, and computes nothing again."""

from functools import cache, cached_property
from pathlib import Path

from pandas import DataFrame

from adam.metadata.model import variable
from adam.problems import InputError, collecting, errors, suggest
from adam.records import locate
from adam.sources import Sources
from tlf.building import hashing
from tlf.building.datasets import Store, stored
from tlf.building.folder import private
from tlf.building.last import LastBuild
from tlf.building.request import Place, as_path
from tlf.qc.trace.choosing import Choice, choose
from tlf.qc.trace.evidence import Evidence, Selection, Spot
from tlf.qc.trace.lineage import Lineage, Source, variables_in
from tlf.qc.trace.report import PLACE, Trace
from tlf.study import load


def trace(
    out: Place,
    number: str,
    *,
    row: Choice,
    column: Choice = None,
    study: Place | None = None,
    sdtm: Place | None = None,
) -> Trace:
    """What lies behind one cell of a built output, or one line of a listing.

    A row is its number in the results file or its label; a column is its place after the row labels, or its header.
    Nested labels are written with | between them. Give `study` and `sdtm` if they have moved since the build.
    """
    tracer = Tracer(Path(out), number, as_path(study), as_path(sdtm))
    return tracer.trace(choose(tracer.evidence.spots, row, column, number))


class Tracer:
    """One output of a folder."""

    def __init__(self, out: Path, number: str, study: Path | None = None, sdtm: Path | None = None) -> None:
        last = self.last = LastBuild(out, study, sdtm)
        self.number = number
        if number not in last.numbers:
            raise InputError(f'{out} has no output "{number}".{suggest(number, last.numbers)}')
        step = last.steps.get(number)
        if not step or step.status == "failed":
            raise InputError(*last.doubts(number))
        kept = {private("cells", number): step.files.get(private("cells", number))}
        kept |= {stored(name): digest for name, digest in step.facts["from"].items()}
        if any(hashing.of_file(out / name) != digest for name, digest in kept.items()):
            raise InputError(f"The records behind {number} have been replaced since it was made. Run `tlf build`.")
        self.step, self.evidence = step, Evidence((out / private("cells", number)).read_bytes())
        datasets = [name.lower() for name, s in last.steps.items() if stored(name.lower()) in s.files]
        self.store = Store(out, datasets)
        self._subjects_in = cache(lambda name: self.store[name]["USUBJID"].to_numpy())

    def subjects(self, selection: Selection) -> tuple[str, ...]:
        return tuple(sorted(set(self._subjects_in(selection.dataset)[selection.rows])))

    def trace(self, spot: Spot) -> Trace:
        if spot.records is None:
            raise InputError(f'The program of {self.number} gave no records for the cell "{spot.text}".')
        own = self.evidence.selection(spot.records, spot.line)
        base = None if spot.denominator is None else self.evidence.selection(spot.denominator)
        records, adsl = self.store[own.dataset].take(own.rows), self.store["adsl"]
        used = variables_in(own.filters, records, adsl)
        sources, trouble = self._sources(own.dataset, records, used)
        return Trace(
            output=self.number,
            title=self.step.about["title"],
            row=spot.row,
            label=spot.row_name,
            column=spot.column,
            text=spot.text,
            values=spot.stats,
            dataset=own.dataset,
            filters=own.filters,
            subjects=self.subjects(own),
            records=records.reset_index(drop=True),
            denominator=self.subjects(base) if base else None,
            denominator_filters=base.filters if base else (),
            rules={name: _rule(name, records, adsl) for name in used},
            sources=tuple(map(_placed, sources)),
            warnings=(*self._changes, *trouble),
        )

    @cached_property
    def _changes(self) -> list[str]:
        meaning = "The cell and its ADaM records are as they were built; the SDTM records are as they are now."
        return [*self.last.doubts(self.number), *self.last.changes, *[meaning] * bool(self.last.changes)]

    @cached_property
    def _sdtm(self) -> Sources:
        return load(self.last.study_file()).sources(self.last.sdtm)

    def _sources(self, name: str, records: DataFrame, used: list[str]) -> tuple[list[Source], list[str]]:
        """If the SDTM cannot be had, the trail is still followed as far as ADaM goes."""

        def read(name: str) -> DataFrame:
            return self.store[name] if name in self.store else self._sdtm.uncut(name)

        def needs(name: str) -> list[str]:
            return list(self.last.steps[name.upper()].facts["needs"])

        trouble = ["The ADaM was made elsewhere. To follow it into SDTM, give that with --sdtm."]
        if self.last.sdtm:
            with collecting() as problems:
                found = Lineage([*self.store, *self._sdtm.sdtm], read, needs).behind(name, records, used)
            if not errors(problems):
                return found, []
            trouble = [f"The SDTM records cannot be shown. {problem.message}" for problem in errors(problems)]
        return Lineage(self.store, read, needs).behind(name, records, used), trouble


def _rule(name: str, records: DataFrame, adsl: DataFrame) -> str:
    own = variable(records, name).method
    return own if name in records and own != f"ADSL.{name}" else variable(adsl, name).method


def _placed(source: Source) -> Source:
    records = source.records.copy(deep=False)
    if not source.dataset.startswith("ad"):
        records.insert(0, PLACE, locate(records[[]]))
    return source._replace(records=records.reset_index(drop=True))
