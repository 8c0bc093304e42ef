"""The reporting event: all outputs' analyses under one list of contents."""

import json
from collections.abc import Sequence
from pathlib import PurePosixPath

from tlf.ars.analyses import NO_PURPOSE
from tlf.ars.catalogue import SHARED, Item
from tlf.study import Study

#: ARS has terms for the first two. The others are ours, as it allows.
_FILE_TYPES = {
    ".rtf": {"controlledTerm": "rtf"},
    ".pdf": {"controlledTerm": "pdf"},
    ".docx": {"sponsorTermId": "FILE_DOCX"},
    ".csv": {"sponsorTermId": "FILE_CSV"},
}
_EXTENSIONS = [
    {
        "id": "TE_PURPOSE",
        "enumeration": "AnalysisPurposeEnum",
        "sponsorTerms": [
            {"id": NO_PURPOSE, "submissionValue": "NOT STATED", "description": "See the statistical analysis plan."}
        ],
    },
    {
        "id": "TE_FILE",
        "enumeration": "OutputFileTypeEnum",
        "sponsorTerms": [{"id": f"FILE_{name.upper()}", "submissionValue": name} for name in ("docx", "csv")],
    },
]


def reporting_event(study: Study, outputs: Sequence[tuple[bytes, Sequence[str]]]) -> bytes:
    """Takes each output's `fragment`, with the names of its files relative to where the JSON will lie."""
    parts = [json.loads(content) for content, _ in outputs]
    about = study.about
    event = {
        "@type": "ReportingEvent",
        "id": about.id,
        "name": f"{about.id}: {about.title or 'Tables, Listings and Figures'}",
        **({"description": "Synthetic data: not a real trial."} if about.synthetic else {}),
        "version": 1,
        "mainListOfContents": {
            "name": "List of Planned Analyses",
            "label": "LOPA",
            "contentsList": {"listItems": [_entry(part, order) for order, part in enumerate(parts, 1)]},
        },
        "terminologyExtensions": _EXTENSIONS,
        **{kind: list({item["id"]: item for part in parts for item in part[kind]}.values()) for kind in SHARED},
        "analyses": [analysis for part in parts for analysis in part["analyses"]],
        "outputs": [
            part["output"] | {"fileSpecifications": _files(names)}
            for part, (_, names) in zip(parts, outputs, strict=True)
        ],
    }
    return (json.dumps(event, ensure_ascii=False) + "\n").encode(errors="backslashreplace")


def _entry(part: Item, order: int) -> Item:
    entry = {"name": part["output"]["name"], "level": 1, "order": order, "outputId": part["output"]["id"]}
    analyses = [
        {"name": analysis["name"], "level": 2, "order": place, "analysisId": analysis["id"]}
        for place, analysis in enumerate(part["analyses"], 1)
    ]
    return entry | ({"sublist": {"listItems": analyses}} if analyses else {})


def _files(names: Sequence[str]) -> list[Item]:
    return [
        {"name": path.name, "fileType": _FILE_TYPES[path.suffix], "location": f"./{path}"}
        for path in map(PurePosixPath, sorted(names))
        if path.suffix in _FILE_TYPES
    ]
