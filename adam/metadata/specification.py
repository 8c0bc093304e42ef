"""The specification workbook: all that a QC programmer needs to program the datasets again."""

from typing import TYPE_CHECKING

from adam.metadata.codelists import CodeList
from adam.metadata.description import Described, Item, code_list_names
from adam.workbooks import Sheet, workbook_bytes

if TYPE_CHECKING:
    from adam.rules import StudyRules

#: A code list of up to this many values is shown beside its variable too.
_MOST_SHOWN = 8
_CONVENTIONS = (
    (
        "Origin",
        "A predecessor is copied unchanged from the variable named. Derived and assigned variables follow their rule.",
    ),
    ("Rules", "Conditions use Python's signs: == and != compare, ** is a power, and 'a if condition else b' chooses."),
    ("Missing values", "Missing text is blank. Arithmetic on a missing number or date gives a missing result."),
    ("Order", "A minus before a variable in an order reverses it. A missing value is never the first or the last."),
    ("Rounding", "Halves round away from zero, as in SAS. Nothing is rounded unless its rule says so."),
    ("Dates", "Dates and date-times are SAS numbers with a format. A difference of dates is in days."),
    ("Sorting", "Each dataset is sorted by its keys, missing values first."),
)


def workbook(described: list[Described], study: "StudyRules") -> bytes:
    """An xlsx file with the datasets, a sheet of variables for each, the parameters' own rules and the code lists."""
    title = f"{study.id}: ADaM specification"
    lists = code_list_names(described)
    sheets = [_overview(described, study, title), *(_variables(dataset, lists) for dataset in described)]
    sheets += [sheet for sheet in (_parameters(described), _code_lists(described, lists)) if sheet.rows]
    sheets.append(Sheet("Conventions", ["Topic", "Convention"], _CONVENTIONS, ["How to read the rules"]))
    return workbook_bytes(sheets, title)


def _overview(described: list[Described], study: "StudyRules", title: str) -> Sheet:
    cutoff = study.cutoff and f"Data cut-off: {study.cutoff}. What happened after that day is left out of every domain."
    arms = study.arms and f"Treatments, in order: {', '.join(study.arms)}"
    rows = [
        [d.name, d.label, _class(d), d.structure, ", ".join(d.keys), ", ".join(d.sources), d.records, len(d.items)]
        for d in described
    ]
    header = ["Dataset", "Label", "Class", "Structure", "Keys", "Copies from", "Records", "Variables"]
    return Sheet("Datasets", header, rows, [line for line in (title, study.title, study.sponsor, arms, cutoff) if line])


def _class(dataset: Described) -> str:
    return "\n".join(filter(None, [dataset.dataset_class, dataset.subclass]))


def _variables(d: Described, lists: dict[CodeList, str]) -> Sheet:
    rows = [
        [
            *(item.name, item.label, d.keys.index(item.name) + 1 if item.name in d.keys else None),
            *(_type(item), item.length, item.format, item.origin, _rule(item), _values(item, lists)),
        ]
        for item in d.items
    ]
    header = ["Variable", "Label", "Key", "Type", "Length", "Format", "Origin", "Source or rule", "Values"]
    structure = f"{d.structure[:1].upper()}{d.structure[1:]}." + (f" Sorted by {', '.join(d.keys)}." if d.keys else "")
    return Sheet(d.name, header, rows, [f"{d.name}: {d.label}", structure, *filter(None, [d.selection])])


def _type(item: Item) -> str:
    return "Num" if item.data_type in ("integer", "float") else "Char"


def _rule(item: Item) -> str:
    own = [f"{code}: {value.method}" for code, value in item.values if value.method != item.method]
    if not own:
        return item.method
    # A rule that only strings the parameters' rules together is easier to read a line at a time.
    if " ".join(own) == item.method and len(own) <= _MOST_SHOWN:
        return "\n".join(own)
    return ("" if " ".join(own) == item.method else f"{item.method}\n") + "By parameter: see the Parameters sheet."


def _values(item: Item, lists: dict[CodeList, str]) -> str:
    if item.codes is None:
        return ""
    if len(item.codes.items) > _MOST_SHOWN:
        return f'See "{lists[item.codes]}" on the Code lists sheet.'
    if item.codes.data_type == "text" and item.name != "PARAMCD":
        return "; ".join(code for code, _ in item.codes.items)
    return "; ".join(f"{code} = {meaning}" if meaning else code for code, meaning in item.codes.items)


def _parameters(described: list[Described]) -> Sheet:
    rows = []
    for d in described:
        by_code = [dict(item.values) for item in d.items if item.values]
        for code, label in d.parameters:
            own = [values[code] for values in by_code if code in values]
            rows += [[d.name, code, label, i.name, _type(i), i.decimals, i.origin, i.method] for i in own]
            rows += [] if own else [[d.name, code, label]]
    header = ["Dataset", "PARAMCD", "PARAM", "Variable", "Type", "Decimals", "Origin", "Source or rule"]
    return Sheet("Parameters", header, rows, ["Parameters and their own rules"], frozen=2)


def _code_lists(described: list[Described], lists: dict[CodeList, str]) -> Sheet:
    rows = []
    for codes, name in lists.items():
        users = ", ".join(dict.fromkeys(item.name for d in described for item in d.items if item.codes == codes))
        rows += [[name, n, code, meaning, users if n == 1 else ""] for n, (code, meaning) in enumerate(codes.items, 1)]
    return Sheet("Code lists", ["Code list", "Order", "Value", "Meaning", "Variables"], rows, ["Code lists"])
