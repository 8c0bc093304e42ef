"""A comparison in words: a short summary, and the whole as text, HTML or a workbook."""

from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from pandas import DataFrame

from adam.files import write_whole
from adam.problems import InputError, counted
from adam.workbooks import Sheet, legible, workbook_bytes
from tlf.qc.compare.model import Comparison, Part

FORMATS = (".txt", ".html", ".htm", ".xlsx")
_HEADER = ("Difference", "Row", "Column", "Base", "Other")
_OVERVIEW = ("Name", "Status", "Differences")
#: How much the summary shows: differences of two files and of each file in two folders, files, and characters.
_SHOWN, _SHOWN_EACH, _PARTS_SHOWN, _WIDEST = 20, 5, 10, 60
_STYLE = (
    "body{font:14px/1.45 system-ui,sans-serif;margin:2em;color:#1b1f24}h2{margin:1.6em 0 .3em}p{margin:.2em 0}"
    "table{border-collapse:collapse;margin:.8em 0}th{background:#24405f;color:#fff;position:sticky;top:0}"
    "th,td{padding:.25em .9em;text-align:left;vertical-align:top;white-space:pre-wrap;border-bottom:1px solid #d0d5db}"
    "td:nth-child(4){background:#fdf0ef}td:nth-child(5){background:#eef8ef}"
)


def verdict(comparison: Comparison) -> str:
    parts = comparison.parts
    if len(parts) > 1 or parts[0].status in ("added", "removed"):
        statuses = Counter(part.status for part in parts)
        detail = ", ".join(f"{statuses[s]} {s}" for s in ("changed", "added", "removed", "equal") if statuses[s])
    elif comparison.equal:
        detail = f"{counted(parts[0].compared, 'value')} compared"
    else:
        detail = counted(len(parts[0].differences), "difference")
    return f"{'EQUAL' if comparison.equal else 'DIFFERENT'}: {detail}."


def summary(comparison: Comparison) -> str:
    return "\n".join(_lines(comparison, whole=False))


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"The report {path.name} cannot be written. End its name in .txt, .html or .xlsx.")


def write(comparison: Comparison, path: Path) -> None:
    check_format(path)
    if path.suffix.lower() == ".xlsx":
        write_whole(path, _workbook(comparison))
    else:
        lines = _lines(comparison, whole=True) if path.suffix.lower() == ".txt" else _html(comparison)
        write_whole(path, legible("\n".join(lines) + "\n"))


def _heading(comparison: Comparison) -> list[str]:
    return [f"Base:  {comparison.base}", f"Other: {comparison.other}", *comparison.notes]


def _tally(part: Part) -> str:
    """As "value 14 (AGE 12, SEX 2); label 1"."""
    counts = []
    for kind, found in part.differences.groupby("kind", sort=False)["column"]:
        columns = found[found != ""].value_counts(sort=False) if kind == "value" else {}
        names = [f"{name} {count:,}" for name, count in columns.items()]
        where = f" ({', '.join(names[:_SHOWN])}{', ...' * (len(names) > _SHOWN)})" if names else ""
        counts.append(f"{kind} {len(found):,}{where}")
    return "; ".join(counts) if part.status == "changed" else ""


def _lines(comparison: Comparison, whole: bool) -> Iterator[str]:
    yield from _heading(comparison)
    several, changed = len(comparison.parts) > 1, 0
    for part in comparison.parts:
        if part.status != "changed":
            if not several:
                yield from part.notes
            elif whole or part.status != "equal":
                yield f"\n{part.name}: {part.status}"
            continue
        changed += 1
        most = None if whole else _SHOWN if not several else _SHOWN_EACH * (changed <= _PARTS_SHOWN)
        yield from part.notes if not several else ()
        yield f"\n{part.name if several else 'Differences'}: {_tally(part)}"
        yield from (f"  {note}" for note in part.notes if several and whole)
        shown = part.differences if most is None else _sample(part.differences, most)
        yield from _aligned(_rows(shown), None if whole else _WIDEST) if len(shown) else ()
        if 0 < len(shown) < len(part.differences):
            yield f"  ... and {len(part.differences) - len(shown):,} more, which a report lists."
    yield f"\n{verdict(comparison)}"


def _sample(differences: DataFrame, most: int) -> DataFrame:
    """The first of each kind and column before the second of any, so that one fault cannot hide the others."""
    turn = differences.groupby(["kind", "column"], sort=False).cumcount()
    return differences.loc[turn.sort_values(kind="stable").index[:most].sort_values()]


def _rows(differences: DataFrame) -> list[tuple[str, ...]]:
    return list(differences.itertuples(index=False, name=None))


def _aligned(rows: Sequence[Sequence[str]], widest: int | None) -> Iterator[str]:
    used = [place for place in range(len(_HEADER)) if any(row[place] for row in rows)]
    table = [[_cut(row, place, widest) for place in used] for row in (_HEADER, *rows)]
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*table, strict=True)]
    return (("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table)


def _cut(row: Sequence[str], place: int, widest: int | None) -> str:
    """Of a long text, the stretch that matters: a row's own label, or where base and other part."""
    text = legible(row[place]).replace("\n", " ")
    if widest is None or len(text) <= widest:
        return text
    same = next((n for n, (a, b) in enumerate(zip(row[3], row[4], strict=False)) if a != b), min(map(len, row[3:])))
    start = max(0, min(same - widest // 3 if place >= 3 else len(text), len(text) - widest + 3))
    rest = "..." * bool(start) + text[start:]
    return rest if len(rest) <= widest else f"{rest[: widest - 3]}..."


def _overview(comparison: Comparison) -> list[tuple[str, ...]]:
    return [(part.name, part.status, _tally(part)) for part in comparison.parts]


def _html(comparison: Comparison) -> Iterator[str]:
    yield f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>Comparison</title><style>{_STYLE}</style>'
    yield f"<h1>{escape(verdict(comparison))}</h1>"
    yield from (f"<p>{escape(line)}</p>" for line in _heading(comparison))
    yield from _html_table(_OVERVIEW, _overview(comparison))
    for part in comparison.parts:
        if part.status == "changed" or len(comparison.parts) == 1:
            yield f"<h2>{escape(part.name)}</h2>"
            yield from (f"<p>{escape(note)}</p>" for note in part.notes)
            yield from _html_table(_HEADER, _rows(part.differences)) if len(part.differences) else ()
    yield "</html>"


def _html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    yield "<table><thead><tr>" + "".join(f"<th>{name}</th>" for name in header) + "</tr></thead><tbody>"
    yield from ("<tr>" + "".join(f"<td>{escape(text)}</td>" for text in row) + "</tr>" for row in rows)
    yield "</tbody></table>"


def _workbook(comparison: Comparison) -> bytes:
    overview = [
        (*row, "\n".join(part.notes)) for row, part in zip(_overview(comparison), comparison.parts, strict=True)
    ]
    sheets = [
        Sheet("Summary", (*_OVERVIEW, "Notes"), overview, [verdict(comparison), *_heading(comparison)]),
        Sheet("Differences", ("Name", *_HEADER), _rows(comparison.differences)),
    ]
    return workbook_bytes(sheets, "Comparison")
