"""The examples in the manual work as they are printed."""

import re
import shlex
from pathlib import Path

import pandas as pd

import adam
import tlf
from tests.examples import FIXTURES, results
from tests.study.test_init import status
from tlf.study import load

ROOT = Path(__file__).resolve().parents[2]
SDTM = FIXTURES / "demo" / "sdtm"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


def test_the_study_files_examples_load_together(tmp_path):
    (tmp_path / "study.toml").write_text("\n".join(blocks("study.md", "toml")), "utf-8")
    assert [output.number for output in load(tmp_path).outputs] == [
        "14.1.1",
        *(f"14.1.2.{n}" for n in (1, 2, 3, 4)),
        "14.3.1.3",
    ]


def test_a_studys_own_derivation_and_program(tmp_path):
    for name, code in zip(("derive.py", "programs.py"), blocks("api.md", "python"), strict=True):
        (tmp_path / name).write_text(code, "utf-8")
    head = 'format = 1\n[study]\nid = "X"\n[adsl]\npython = "derive.py:add_ratio"\n'
    (tmp_path / "study.toml").write_text(head + blocks("api.md", "toml")[0], "utf-8")
    assert not tlf.build(tmp_path, sdtm=SDTM, out=tmp_path / "out", formats="rtf").failed
    dm = pd.read_csv(SDTM / "dm.csv").query("ACTARM.notna() and AGE >= 65")
    total = results(tmp_path / "out", "14.2.1").query("column == 'Total'").set_index("stat")["value"]
    assert (total["n"], round(total["mean"], 9)) == (len(dm), round(dm["AGE"].mean(), 9))
    adsl = adam.read_dataset(tmp_path / "out" / "adam" / "adsl.xpt").dropna(subset="WHRATIO")
    assert len(adsl) and ((adsl["WHRATIO"] * adsl["HEIGHTBL"] - adsl["WEIGHTBL"]).abs() < 1e-9).all()


def test_every_link_between_pages_leads_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *FIXTURES.glob("*/README.md")]
    broken, seen = [], 0
    for page in pages:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
            target, seen = page.parent / file if file else page, seen + 1
            headings = (
                re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor and target.exists() else []
            )
            if not target.exists() or (
                anchor and anchor not in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            ):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert seen
    assert broken == []


def test_the_tutorial_runs_as_printed(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    rules, output = blocks("tutorial.md", "toml")
    monkeypatch.chdir(tmp_path)
    init, _, only, trace, *_ = (
        shlex.split(line.replace("fixtures/demo/sdtm", shlex.quote(str(SDTM))))
        for line in re.findall(r"^    tlf (.*)", page, re.MULTILINE)
    )
    assert status(*init) == 0
    file = tmp_path / "mystudy" / "study.toml"
    text = file.read_text("utf-8")
    assert "Left out" not in text and "CHECK" not in text
    assert {"demographics", "ae_serious", "lab_shift", "kaplan_meier"} <= {o.shell for o in load(file).outputs}
    for section in rules.strip().split("\n\n"):
        text = text.replace(section.splitlines()[0], section, 1)
    file.write_text(f"{text}\n{output}", "utf-8")
    assert status(*only) == status(*trace) == status("verify", "out") == 0
    assert "up to 30 days after the last" in next((tmp_path / "out" / "tlf").glob("*.rtf")).read_text()
