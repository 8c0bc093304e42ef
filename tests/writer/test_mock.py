import re
import shutil
from dataclasses import replace

import docx
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from adam.problems import InputError
from tests.examples import FIXTURES, built
from tests.writer.studies import study
from tlf import mock_shells
from tlf.fill import stored
from tlf.layout.formats import Decimals
from tlf.mock.masks import Masks
from tlf.mock.shell import mock
from tlf.study import load

DEMO = load(FIXTURES / "demo")
#: The demo's file does not say that its heights are whole, and a shell would assume one decimal place.
WHOLE_CENTIMETRES = replace(DEMO, decimals=DEMO.decimals.updated(Decimals(parameters={"HEIGHTBL": 0})))
OWN = """
import tlf

def table(job):
    frame = job.records().frame()
    sheet = tlf.Sheet([tlf.stub(), tlf.Column("Top 10%")])
    ((_, name, _),) = job.parameters(job.records(), ["K"])
    sheet.add(f"{name} above {frame['AVAL'].mean():.3f} at 2 hours", [f"{frame['WEIGHTBL'].mean():.2f}"])
    job.footnote(f"The sum is {frame['AVAL'].sum():.0f}.")
    return sheet
"""


def shapes(text):
    """The decimal places of each number in a cell."""
    return [len(places) for places in re.findall(r"(?:\d+|x+)(?:\.(\d+|x+))?", text)]


def labelled(table):
    above = []
    for row in table.rows:
        above[row.indent :] = [re.sub(r"N=\d+", "N=xx", row.cells[0])]
        yield tuple(above), row.cells[1:]


def only(folder, text):
    loaded = load(study(folder, text))
    return mock(loaded, loaded.outputs[0])


@pytest.mark.parametrize("output", [o for o in DEMO.outputs if o.kind != "figure"], ids=lambda o: o.number)
def test_a_shell_is_what_the_demo_then_produces(output):
    real = stored.unpack((built("demo") / f"fill/{output.stem}.json").read_bytes(), "")[0]
    shell = mock(WHOLE_CENTIMETRES, output)
    assert (shell.caption, shell.title, shell.population) == (real.caption, real.title, real.population)
    assert {note for note in shell.footnotes if not note.startswith("Shell note")} <= set(real.footnotes)
    # The shell has assumed results to one decimal place, which is how potassium was collected.
    ours, theirs = shell.parts[0], next((p for p in real.parts if "Potassium" in p.heading), real.parts[0])
    heads = [[re.sub(r"N=\d+", "N=xx", str((c.spans, c.label))) for c in t.columns] for t in (ours, theirs)]
    assert [head for head in heads[0] if head in heads[1] or output.kind == "table"] == heads[1]
    if output.kind == "table":
        assert not re.search(r"\d", "".join(cell for row in ours.rows for cell in row.cells[1:]))
        _same_rows(dict(labelled(ours)), dict(labelled(theirs)))


def _same_rows(ours, theirs):
    declared = [path for path in theirs if path in ours]
    assert declared == [path for path in ours if path in theirs]
    for path, cells in theirs.items():
        if path[0].startswith("Hemoglobin") and path[0].endswith("(g/L)"):
            continue  # only the data can give the unit, and the shell has the levels for g/dL
        standing = [path] if path in ours else [other for other in ours if _stands_for(other, path)]
        assert standing, f"The shell has no row for {path}"
        for shown, cell in zip(ours[standing[0]], cells, strict=True):
            assert shapes(shown) == shapes(cell) or cell in ("0", "") or "NE" in cell, (path, shown, cell)


def _stands_for(shown, path):
    return len(shown) == len(path) and all(a == b or re.fullmatch("<.+>", a) for a, b in zip(shown, path, strict=True))


def test_the_document_is_made_where_there_is_no_data(tmp_path):
    shutil.copy(FIXTURES / "demo/study.toml", tmp_path)
    rtf, word = mock_shells(tmp_path, out=tmp_path / "out", only=["14.1.3"])
    assert b"xx.x (xx.xx)" in rtf.read_bytes()
    assert any(
        "Assumed decimal places" in p.text and "1 for HEIGHTBL" in p.text for p in docx.Document(word).paragraphs
    )


def test_declared_parameters_visits_and_decimals_are_used_and_not_called_assumed(tmp_path):
    shell = only(
        tmp_path,
        """[adlb]
        summaries = []
        visits = { Baseline = {}, "Week 4" = {}, "Week 12" = {} }
        parameters.K.label = "Potassium"
        [decimals]
        parameters = { K = 2 }
        [[output]]
        shell = "lab_by_visit"
        parameters = "K"
        """,
    )
    (table,) = shell.parts
    rows = dict(labelled(table))
    assert table.heading == "Parameter: Potassium"
    assert [path[0] for path in rows if len(path) == 1] == ["Baseline", "Week 4", "Week 12"]
    assert rows["Baseline", "Mean (SD)"][:2] == ("xx.xxx (xx.xxxx)", "")
    assert not any("Assumed" in note for note in shell.footnotes)


def test_a_program_of_the_studys_own_shows_no_made_up_number(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    shell = only(tmp_path, '[adlb]\n[[output]]\nprogram = "own.py:table"\ntitle = "Own"\nfrom = "adlb"')
    assert shell.parts[0].rows[0].cells == ("<Name of K> above xx.xxx at 2 hours", "xx.xx")
    assert (shell.parts[0].columns[1].label, shell.footnotes) == ("Top 10%", ("The sum is xx.",))


def test_a_made_up_label_is_masked_even_if_both_drafts_happen_to_have_it():
    masks = Masks(["<50"], ["43.9", "51.0", "Day 7", "<50"], ["43.9", "62.2", "Day 7"])
    assert [masks.label(text) for text in ("43.9", "Day 7", "<50")] == ["xx.x", "Day 7", "<50"]


def test_a_figure_is_a_sketch_without_numbers():
    figure = Figure()
    mock(DEMO, next(o for o in DEMO.outputs if o.shell == "kaplan_meier")).parts[0].draw(figure)
    figure.draw_without_rendering()
    shown = " ".join(label.get_text() for label in figure.findobj(Text) if label.get_visible())
    assert "SKETCH" in shown
    assert not re.search(r"\d", re.sub(r"Veltrazine \d+ mg|95% CI", "", shown))


def test_a_failing_program_is_named_and_the_other_shells_are_made(tmp_path):
    (tmp_path / "own.py").write_text("def table(job):\n    return 1 / 0\n")
    text = '[[output]]\nshell = "populations"\n[[output]]\nprogram = "own.py:table"\ntitle = "Own"\nnumber = "14.9"'
    with pytest.raises(InputError, match=r"Output 14\.9 has no shell"):
        mock_shells(study(tmp_path, text), out=tmp_path, formats="rtf")
    content = (tmp_path / "mock_shells.rtf").read_text()
    assert "xx (xx.x%)" in content
    assert "This shell could not be made." in content
