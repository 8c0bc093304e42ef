"""A folder of datasets, each read when it is first asked for."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pandas import DataFrame

from adam.columns import get
from adam.io import mapping
from adam.io.catalog import Catalog
from adam.io.cleaning import clean
from adam.io.formats import read_content, read_source
from adam.io.formulas import Draft
from adam.io.frames import assemble, stack
from adam.io.rules import FileRules, Rules, checked
from adam.io.source import Content, Source
from adam.io.standard import expected, is_domain
from adam.io.supplemental import merge_qualifiers
from adam.metadata.model import metadata, with_metadata
from adam.problems import InputError, Problem, collecting, errors, report
from adam.records import source as source_of

T = TypeVar("T")


class Folder(Mapping[str, DataFrame]):
    """The SDTM or ADaM datasets of a folder, or of one workbook, by lower-case name.

    A domain comes with its split parts stacked, its SUPP-- qualifiers merged and its table in the rules applied.
    `rules` has the keys of the study file's [sdtm] section.
    """

    def __init__(self, path: Path | str, *, rules: Rules | None = None) -> None:
        self.path, self._rules = Path(path), checked(rules)
        #: Each dataset, table and file that has been read, with its errors.
        self._known: dict[object, tuple[Any, list[Problem]]] = {}

    @cached_property
    def _catalog(self) -> Catalog:
        return Catalog(self.path)

    @cached_property
    def _names(self) -> list[str]:
        made = [name for name, table in self._rules.domains.items() if table.source]
        return sorted({*self._catalog.sources, *self._catalog.parts, *made})

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.lower() in self._names

    def __getitem__(self, name: str) -> DataFrame:
        name = name.lower()
        if name not in self:
            raise self._absent(name)
        return self._once(name, lambda: self._dataset(name)).copy()  # text is shared, so this costs little

    def get(self, name: str, default: Any = None) -> Any:
        """The dataset, or the default if there is none. A broken one is still an error."""
        return self[name] if name in self else default  # noqa: SIM401

    def files(self, name: str) -> tuple[Path, ...]:
        """Every file that the dataset depends on, found without reading data; none if there is no such dataset."""
        paths: dict[Path, None] = {}
        names = [name.lower()]
        for current in names:  # the list grows as it is walked
            table, related = self._rules.domains.get(current), [f"supp{current}"]
            starts = (table and table.source) or (current,)
            for written in (*starts, *(d.source for _, d in (table.definitions if table else ()) if d.source)):
                if file := self._catalog.file(written, table.sheet if table and written in starts else ""):
                    paths[file.path] = None
                    related.append(f"supp{file.name}")
                elif written.lower() == current:
                    paths |= dict.fromkeys(source.path for source in self._catalog.sources.get(current, ()))
                    related += self._catalog.parts.get(current, ())
                else:
                    related.append(written.lower())
            related += self._qualifiers(current)
            names += [other for other in dict.fromkeys(related) if other not in names and current in self]
        return tuple(paths)

    def _once(self, key: object, read: Callable[[], T]) -> T:
        """What is read, at most once. Its warnings are reported that once, and its errors each time.

        Where problems are being collected, data with unreadable values is still handed on, with those missing, so
        that the same run finds its other faults.
        """
        if key not in self._known:
            result = None
            with collecting() as problems:
                result = read()
            self._known[key] = result, errors(problems)
            for problem in problems:
                if problem.severity != "error":
                    report(*problem)
        result, found = self._known[key]
        try:
            for problem in found:
                report(*problem)
        except InputError:  # nobody collects them, so they are raised, all at once
            result = None
        if result is None:
            raise InputError(*found)
        return result

    def _dataset(self, name: str) -> DataFrame:
        frame = self._made(name) if name in self._rules.domains else self._stored(name, self._rules)
        if is_domain(name) and not getattr(self._rules.domains.get(name), "source", ()):
            self._report_left_out(name)
        return with_metadata(frame, name=name)

    def _report_left_out(self, name: str) -> None:
        """A file such as lbhem or lb_local may be more of the domain, or an old copy. Only the user knows."""
        tables, domain = self._rules.domains, name.upper()
        named = {*tables, *(Path(written).stem.lower() for table in tables.values() for written in table.source)}
        for other in self._alike(name):
            frame = None
            with collecting():  # its own faults are for whoever asks for it
                frame = None if other in named else read_source(self._catalog.sources[other][0], self._rules)
            if frame is not None and (f"{domain}SEQ" in frame or (get(frame, "DOMAIN") == domain).any()):
                report(
                    "warning",
                    f"{source_of(frame)} has records of {domain}, which are left out of it. In [sdtm.{name}], set "
                    f'from = ["{name}", "{other}"] to add them, or from = "{name}" to do without.',
                )

    def _alike(self, name: str) -> list[str]:
        """The datasets whose names begin with this one, and that are not its parts."""
        return [
            n
            for n in self._catalog.sources
            if n.startswith(name) and n not in (name, *self._catalog.parts.get(name, ()))
        ]

    def _absent(self, name: str) -> InputError:
        alike = self._alike(name)
        remedy = f' To use {alike[0]}, set from = "{alike[0]}" in [sdtm.{name}].' if alike else ""
        return InputError(f"{self.path} has no dataset {name}. It has {', '.join(self) or 'none'}.{remedy}")

    def _stored(self, name: str, rules: FileRules) -> DataFrame:
        """A dataset as its files have it: cleaned, its parts stacked, its qualifiers merged."""
        whole = [read_source(self._catalog.only(name), rules)] if name in self._catalog.sources else []
        parts = [
            self[p] if p in self._rules.domains else self._stored(p, rules) for p in self._catalog.parts.get(name, ())
        ]
        return self._qualified(stack(_pieces(name, whole, parts)), name, rules)

    def _qualifiers(self, name: str) -> tuple[str, ...]:
        """A domain's include those of its parts that have no file of their own, as supplbch beside one lb."""
        of_parts = (n for n in self._catalog.sources if re.fullmatch(rf"supp{name}[a-z0-9]{{1,2}}", n))
        more = ["suppqual", *(n for n in of_parts if n != "suppqual" and n[4:] not in self)] if is_domain(name) else []
        whole = self._catalog.parts.get(f"supp{name}", ())
        return tuple(supp for supp in (f"supp{name}", *more) if supp in self and supp not in whole)

    def _qualified(self, frame: DataFrame, name: str, rules: FileRules, skip: tuple[str, ...] = ()) -> DataFrame:
        for supp_name in (supp for supp in self._qualifiers(name) if supp not in skip):
            supp = self[supp_name] if supp_name in self._rules.domains else self._stored(supp_name, rules)
            merged = merge_qualifiers(frame, supp, name[:2])
            types = frame.dtypes.to_dict()
            added = [str(name) for name, dtype in merged.dtypes.items() if name not in types or dtype != types[name]]
            frame = clean(merged, rules, Content([]), only=added)
        return frame

    def _made(self, name: str) -> DataFrame:
        draft = self._draft(name, ())
        frame = mapping.finish(draft, name, self._rules.domains[name])
        return self._qualified(frame, name, self._rules.for_files(name), skip=draft.qualifiers)

    def _draft(self, name: str, within: tuple[str, ...]) -> Draft:
        """What a table of the rules makes, before cleaning. `within` are the tables that are waiting for it."""
        if name in within:
            raise InputError(f"[sdtm.{name}] starts from itself: {' from '.join((*within, name))}. Correct a `from`.")
        table, chain = self._rules.domains[name], (*within, name)

        def make() -> Draft:
            starts = [self._start(written, table.sheet, chain) for written in table.source or (name,)]
            others = {d.source.lower(): self._start(d.source, "", chain) for _, d in table.definitions if d.source}
            return mapping.apply(mapping.stacked(starts), name, table, others)

        return self._once(("table", name), make)

    def _start(self, written: str, sheet: str, chain: tuple[str, ...]) -> Draft:
        """What a `from` names: a file, another table, or a dataset of the folder."""
        name, rules = written.lower(), self._rules.for_files(chain[-1])
        file = self._catalog.file(written, sheet)
        if not file and name != chain[-1] and name in self._rules.domains:
            return self._draft(name, chain)
        if not file and name not in self._catalog:
            raise InputError(f"[sdtm.{chain[-1]}] starts from {written}, but {self._absent(name)}")
        return self._once((file or name, rules), lambda: self._read(file, name, rules))

    def _read(self, file: Source | None, name: str, rules: FileRules) -> Draft:
        """A file for a table to work on. If it is SDTM enough to take its qualifiers, the table's steps see them."""
        if not file and name in self._catalog.parts:
            return Draft(self._stored(name, rules), rules, Content([]), self._qualifiers(name))
        source = file or self._catalog.only(name)
        content = read_content(source, rules)
        draft = mapping.start(assemble(content, source, trim=True), rules, content)
        keys = ["USUBJID", *[f"{source.name[:2].upper()}SEQ"] * (source.name[:2] != "dm")]
        if not self._qualifiers(source.name) or any(key not in draft.frame for key in keys):
            return draft
        frame = self._qualified(clean(draft.frame, rules, content, only=keys), source.name, rules)
        return draft._replace(frame=frame, qualifiers=self._qualifiers(source.name))


def _pieces(name: str, whole: list[DataFrame], candidates: list[DataFrame]) -> list[DataFrame]:
    """The frames that make up a domain, of those whose names suggest it."""
    domain, parts = name.upper(), []
    for part in candidates:
        own = [column for column in part if column.startswith(domain) and expected(column).role]
        if own or not is_domain(name):
            parts.append(part)
        elif whole or len(candidates) > 1:
            report("warning", f"{source_of(part)} is named like a part of {domain}, but is not one. It is left out.")
    if not whole + parts:
        raise InputError(f"{source_of(candidates[0])} is named like a part of {domain}, but has none of its variables.")
    if not whole or not parts:
        return whole + parts
    own_keys, *part_keys = (_keys(frame, domain) for frame in whole + parts)
    if len(parts) > 1 and own_keys == set().union(*part_keys):
        return whole  # FDA asks for a large dataset both whole and in parts
    for part, keys in zip(parts, part_keys, strict=True):
        if own_keys & keys:
            raise InputError(
                f"{source_of(whole[0])} and {source_of(part)} both hold {domain}, with the same USUBJID and {domain}SEQ. "
                f'Keep one, or choose with from = "{metadata(whole[0]).files[0][0]}" in [sdtm.{name}].'
            )
    return whole + parts


def _keys(frame: DataFrame, domain: str) -> set[tuple[str, object]]:
    return set(zip(get(frame, "USUBJID").tolist(), get(frame, f"{domain}SEQ").tolist(), strict=True))
