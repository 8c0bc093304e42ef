"""ADaM's conformance rules, and FDA's rules for transport files, applied to anyone's datasets."""

from collections.abc import Mapping

from pandas import DataFrame

from adam.metadata.conformance import occurrences, parameters, subjects, transport, values
from adam.metadata.conformance.dataset import Dataset, Finding, Study
from adam.metadata.structure import prepared

__all__ = ["Finding", "check"]

RULES = (*transport.RULES, *subjects.RULES, *values.RULES, *parameters.RULES, *occurrences.RULES)


def check(
    datasets: Mapping[str, DataFrame], *, sdtm: Mapping[str, DataFrame] | None = None, whole: bool = True
) -> list[Finding]:
    """Every rule that the datasets break, dataset by dataset, errors first.

    With `sdtm`, what they copy from it is checked too. Unless `whole`, they may be only some of the study's datasets.
    """
    study = Study(prepared(datasets), sdtm or {}, whole)
    findings = []
    if whole and "adsl" not in study.datasets:
        findings.append(Finding("1", "error", "ADSL", "", "There is no ADSL. Every study needs one."))
    for name, frame in study.datasets.items():
        dataset = Dataset(name, frame, study)
        found = [finding for rule in RULES for finding in rule(dataset) if finding]
        findings += sorted(found, key=lambda finding: finding.severity != "error")
    return findings
