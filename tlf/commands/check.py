"""tlf check"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option


def command(
    path: Annotated[Path, Argument(help="An ADaM dataset, a folder of them, or an output folder.", show_default=False)],
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="Check what they copy from this SDTM too.")] = None,
    strict: Annotated[bool, Option("--strict", help="Exit with 1 for warnings too.")] = False,
    everything: Annotated[bool, Option("--all", help="List up to 1,000 records of each finding, not 5.")] = False,
) -> None:
    """Check ADaM datasets, ours or anyone's, against CDISC's conformance rules and FDA's naming rules."""
    from adam.io import Folder
    from adam.metadata.conformance import check
    from adam.metadata.conformance.files import read_datasets
    from adam.problems import counted
    from tlf.telling import telling

    with telling():
        datasets = read_datasets(path)
        findings = check(datasets, sdtm=Folder(sdtm) if sdtm else None, whole=path.is_dir())
    for finding in findings:
        print(f"{finding.severity}: {finding.problem().text(None if everything else 5)}")
    wrong = sum(finding.severity == "error" for finding in findings)
    tally = f"{counted(wrong, 'error')} and {counted(len(findings) - wrong, 'warning')}"
    print(f"{counted(len(datasets), 'dataset')} checked{'' if sdtm else ', without SDTM'}: {tally}.")
    raise Exit(int(bool(wrong or (strict and findings))))
