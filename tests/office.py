"""Opens RTF and DOCX files as a reader would: LibreOffice lays them out, and poppler reads the pages."""

import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

import pytest


def program(name: str) -> str:
    """The path of a program that tests need. Without it the test is skipped, but in CI it fails."""
    found = shutil.which(name)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found


def to_pdf(files: Iterable[Path], folder: Path) -> dict[Path, Path]:
    """Each file's PDF, made in `folder` by one run of LibreOffice. A PDF is its own."""
    folder.mkdir(parents=True, exist_ok=True)
    pdfs, copies = {}, []
    for number, file in enumerate(files):
        if file.suffix == ".pdf":
            pdfs[file] = file
        else:
            # Numbered, since a.rtf and a.docx would both become a.pdf.
            copies.append(Path(shutil.copy(file, folder / f"{number}-{file.name}")))
            pdfs[file] = copies[-1].with_suffix(".pdf")
    if copies:
        own = Path(os.environ.get("TLF_TEST_SCRATCH", folder)) / f"office-{os.getpid()}"  # slow to make, so made once
        profile = f"-env:UserInstallation={own.resolve().as_uri()}"
        command = [program("soffice"), profile, "--headless", "--convert-to", "pdf", "--outdir", folder, *copies]
        subprocess.run(command, check=True, capture_output=True, timeout=600)
    unopened = [file.name for file, pdf in pdfs.items() if not pdf.exists()]
    assert not unopened, f"LibreOffice could not open {unopened}"
    return pdfs


def poppler(tool: str, *arguments: str | Path) -> str:
    return subprocess.run([program(tool), *arguments], check=True, capture_output=True, timeout=120).stdout.decode()


def page_texts(pdf: Path, order: str = "-layout") -> list[str]:
    """The text of each page: as it lies on the page or, with "-raw", as it was drawn, which keeps a cell together."""
    return poppler("pdftotext", order, "-enc", "UTF-8", pdf, "-").split("\f")[:-1]


def read_pages(files: Iterable[Path], folder: Path, order: str = "-layout") -> dict[Path, list[str]]:
    return {file: page_texts(pdf, order) for file, pdf in to_pdf(files, folder).items()}


def squeezed(text: str) -> str:
    """Without white space, so that text can be found wherever it wrapped."""
    return "".join(text.split())
