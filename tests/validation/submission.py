"""Conformance findings and define.xml on published ADaM, from SAS and from R."""

from collections.abc import Iterator
from pathlib import Path

from adam.io import Folder
from adam.metadata.conformance import check
from adam.metadata.conformance.files import read_datasets
from adam.metadata.define import define_xml
from adam.metadata.description import describe
from adam.problems import collecting
from adam.rules import StudyRules
from tests.metadata.schema import faults
from tests.validation import Check

#: The rules that each dataset truly breaks. docs/submission.md gives the reason for each.
KNOWN = {
    "cdiscpilot01": {
        "ADSL": "320 2 label width",
        "ADAE": "269 label ae-expected",
        "ADLBC": "144 dtype",
        "ADLBH": "144 dtype",
        "ADLBHY": "label-pairs",
        "ADQSADAS": "85 86",
        "ADQSCIBC": "85 86 label",
        "ADQSNPIX": "85",
        "ADTTE": "85 86 label",
        "ADVS": "155 dtype",
    },
    "pharmaverse": {
        "ADSL": "320",
        "ADCM": "85",
        "ADEG": "2",
        "ADEX": "2 899",
        "ADMH": "85",
        "ADRS_ONCO": "dataset-name adsl-values",
        "ADTR_ONCO": "dataset-name",
        "ADTTE_ONCO": "dataset-name",
    },
}


def checks(data_folder: Path) -> Iterator[Check]:
    for study, known in KNOWN.items():
        with collecting() as problems:
            datasets = read_datasets(data_folder / study / "adam")
            findings = check(datasets, sdtm=Folder(data_folder / study / "sdtm"))
        if failed := [problem.text() for problem in problems if problem.severity == "error"]:
            yield Check(f"{study}: the published datasets are read", failed)
            continue
        found = {(finding.dataset, finding.rule) for finding in findings}
        expected = {(dataset, rule) for dataset, rules in known.items() for rule in rules.split()}
        wrong = [f"{d}: rule {r} {'fires' if (d, r) in found else 'is silent'}" for d, r in sorted(found ^ expected)]
        yield Check(f"{study}: conformance findings are the known faults and no others", wrong)
        # A transport file could not hold the datasets whose names are too long.
        named = {name.removesuffix("_onco"): frame for name, frame in datasets.items()}
        yield Check(
            f"{study}: define.xml is valid by CDISC's schema", faults(define_xml(describe(named), StudyRules(id=study)))
        )
