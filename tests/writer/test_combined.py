from datetime import datetime

from tests import office
from tests.examples import FIXTURES, built
from tests.writer.combined import misplaced
from tests.writer.studies import study
from tlf import render
from tlf.building import pages
from tlf.layout.style import PageStyle
from tlf.study import load


def test_each_output_of_the_demo_is_on_the_page_that_the_contents_state(tmp_path):
    """LibreOffice is slow over the long outputs, so this takes the short ones of each sort, and leaves the rest to
    `make validate`."""
    out, demo = built("demo"), load(FIXTURES / "demo")
    kept = (pages.unpack(next(out.glob(f".*/pages/{o.number}")).read_bytes(), demo.style) for o in demo.outputs)
    sorts = {(o.program, len(p.pages), p.sheet.width): p for o, p in zip(demo.outputs, kept, strict=True)}
    short = [paged for paged in sorts.values() if len(paged.pages) <= 2]
    files, captions = [tmp_path / f"outputs.{name}" for name in render.FORMATS], [p.document.caption for p in short]
    for file in files:
        file.write_bytes(render.combine(short, demo.stamp(datetime(2001, 8, 29)), file.suffix[1:]))
    assert len(captions) > 10
    found = {file.name: misplaced(texts, captions) for file, texts in office.read_pages(files, tmp_path).items()}
    assert found == {file.name: [] for file in files}


def test_a_page_that_spills_is_noticed():
    texts = [
        "Page 1 of 4\nTable of Contents\nTable 1 A ... 2\nTable 2 B ... 3",
        "Page 2 of 4\nTable 1",
        "Page 3 of 4",
        "Page 4 of 4\nTable 2",
    ]
    assert misplaced(texts, ["Table 1", "Table 2"]) == ["Table 2 is on page 4, not 3."]


def test_studies_share_a_house_style_and_each_may_depart_from_it(tmp_path):
    (tmp_path / "style.toml").write_text('[style]\npaper = "a4"\nfont = "Arial"\ndraft = true\n')
    first = load(study(tmp_path / "first", top='include = ["../style.toml"]'))
    final = load(study(tmp_path / "final", "[style]\ndraft = false", top='include = ["../style.toml"]'))
    assert first.style.model_dump() == PageStyle(paper="a4", font="Arial", draft=True).model_dump()
    assert final.style.model_dump() == PageStyle(paper="a4", font="Arial").model_dump()
