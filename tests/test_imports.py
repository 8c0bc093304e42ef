"""Imports flow one way, as docs/architecture.md says."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

#: Each package, and the project's packages that it may import besides itself.
MAY_IMPORT = {
    "adam": (),
    "tlf/stats": ("adam.lazy", "adam.numbers", "adam.problems"),
    "tlf/layout": ("adam", "tlf.bundled"),
    "tlf/render": ("adam", "tlf.bundled", "tlf.layout"),
    "tlf/programs": ("adam", "tlf.stats", "tlf.outputs", "tlf.study", "tlf.layout.model", "tlf.layout.formats"),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_layer_imports_only_those_before_it(package):
    allowed = tuple(f"{name}." for name in (package.replace("/", "."), *MAY_IMPORT[package]))
    files = list((ROOT / package).rglob("*.py"))
    ours = [(path.name, f"{name}.") for path in files for name in imported(path) if name.startswith(("adam", "tlf"))]
    assert ours
    assert [(file, name) for file, name in ours if not name.startswith(allowed)] == []


def test_example_studies_use_the_public_api_alone():
    import adam
    import tlf

    public = {"adam", "tlf", "tlf.stats"} | {
        f"{m.__name__}.{name}" for m in (adam, tlf, tlf.stats) for name in m.__all__
    }
    files = [path for path in (ROOT / "fixtures").glob("*/*.py") if path.parent.name != "simulator"]
    used = {name for path in files for name in imported(path) if name.startswith(("adam", "tlf"))}
    assert used
    assert used - public == set()


def test_the_help_loads_no_heavy_package():
    script = "import sys, tlf.cli; tlf.cli.application(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert "tlf.commands.build" in loaded.split()
    assert not {"numpy", "pandas", "pydantic"} & set(loaded.split())
