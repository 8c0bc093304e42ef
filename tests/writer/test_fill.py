import json
import shutil
import zipfile

import docx
import pytest
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml

from adam.problems import InputError
from tests.examples import FIXTURES, built, results
from tlf import fill_report
from tlf.cli import main
from tlf.render.wordml import NAMESPACES, W

SPACES = f'{NAMESPACES} xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"'
WOMEN = "{{14.1.3 | Female | Total | n}}"


def run(text, properties=""):
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>'


def report(path, *blocks, footnote=None, header=None):
    """Each block is the text of a paragraph, or XML."""
    document = docx.Document()
    for block in blocks:
        xml = block if block.startswith("<") else f"<w:p>{run(block)}</w:p>"
        document.element.body.sectPr.addprevious(parse_xml(f"<w:body {SPACES}>{xml}</w:body>")[0])
    if header:
        section = document.sections[0]
        section.header.paragraphs[0].text = section.first_page_footer.paragraphs[0].text = header
    if footnote:
        xml = f'<w:footnotes {SPACES}><w:footnote w:id="1"><w:p>{run(footnote)}</w:p></w:footnote></w:footnotes>'
        kind = "application/vnd.openxmlformats-officedocument.wordprocessingml.footnotes+xml"
        part = Part(PackURI("/word/footnotes.xml"), kind, xml.encode(), document.part.package)
        document.part.relate_to(part, "http://schemas.openxmlformats.org/officeDocument/2006/relationships/footnotes")
    document.save(path / "report.docx")
    return path / "report.docx"


def part(path, name="document"):
    with zipfile.ZipFile(path) as package:
        return parse_xml(package.read(f"word/{name}.xml"))


def text(element):
    return "".join(t.text or "" for t in element.iter(f"{W}t"))


@pytest.fixture(scope="module")
def out():
    return built("demo")


@pytest.fixture(scope="module")
def women(out):
    return results(out, "14.1.3").query("label == 'Female' and column == 'Total' and stat == 'n'")["text"].item()


def test_a_placeholder_is_found_as_word_leaves_it_and_the_value_has_its_formatting(tmp_path, out, women):
    pieces = (
        run("There were ") + run("{", "<w:b/>") + '<w:proofErr w:type="gramStart"/>' + run("{14.", "<w:b/>"),
        '<w:bookmarkStart w:id="0" w:name="_GoBack"/><w:bookmarkEnd w:id="0"/>' + run("1.3\u00a0|\u00a0\u201cFe"),
        '<w:r><w:softHyphen/></w:r><w:ins w:id="1" w:author="A">' + run("male") + "</w:ins>",
        '<w:del w:id="2" w:author="A"><w:r><w:tab/><w:delText>x</w:delText></w:r></w:del>',
        run("\u201d | total |n}") + run("} women; " + WOMEN + " and " + WOMEN + ".", "<w:i/>"),
    )
    body = part(fill_report(report(tmp_path, f"<w:p>{''.join(pieces)}</w:p>"), out).path)
    assert text(body) == f"There were {women} women; {women} and {women}."
    assert "".join(text(bold.getparent().getparent()) for bold in body.iter(f"{W}b")) == women
    assert len(body.findall(f".//{W}bookmarkStart")) == len(body.findall(f".//{W}delText")) == 1


def test_values_are_filled_in_every_part_of_a_report(tmp_path, out, women):
    inner = f"<w:p>{run(WOMEN)}</w:p>"
    table = f"<w:tbl><w:tr><w:tc>{inner}</w:tc></w:tr></w:tbl>"
    box = f"<w:p>{run('{{14.1.3 | Female ')}<w:r><w:pict><w:txbxContent>{inner}</w:txbxContent></w:pict></w:r>"
    source = report(tmp_path, table, box + run("| Total | n}}") + "</w:p>", footnote=WOMEN, header=WOMEN)
    filled = fill_report(source, out).path
    assert [text(part(filled, name)) for name in ("header1", "footer1", "footnotes")] == [women] * 3
    assert text(part(filled)) == women * 3


def test_tables_and_figures_take_the_next_numbers_and_references_follow(tmp_path, out):
    marked = f'<w:p><w:bookmarkStart w:id="5" w:name="here"/>{run("{{table 14.1.1}}")}<w:bookmarkEnd w:id="5"/></w:p>'
    sentence = "See {{ref 14.1.2}}, {{ref 14.2.2}} and {{ref 14.1.3}}."
    blocks = (sentence, marked, "{{Table 14.1.2}}", "{{Figure 14.2.2}}", "{{Table 14.1.4 | own number}}")
    filled = docx.Document(fill_report(report(tmp_path, *blocks), out).path)
    assert filled.paragraphs[0].text == "See Table 2, Figure 1 and Table 14.1.3."
    captions = [p.text.split(":")[0] for p in filled.paragraphs if p.style.name == "Caption"]
    assert captions == ["Table 1", "Table 2", "Figure 1", "Table 14.1.4"]
    assert (len(filled.tables), len(filled.inline_shapes)) == (3, 1)
    marks = set(filled.element.xpath("//w:bookmarkStart/@w:name"))
    codes = [code.split() for code in filled.element.xpath("//w:instrText/text()")]
    assert marks == {"here", *(code[1] for code in codes if code[0] == "REF")}
    assert len(marks) == 3


def test_a_caption_in_a_text_box_counts_once_though_word_stores_it_twice(tmp_path, out):
    box = f"<w:txbxContent><w:p>{run('{{Table 14.1.1}}')}</w:p></w:txbxContent>"
    both = f"<mc:AlternateContent><mc:Choice>{box}</mc:Choice><mc:Fallback>{box}</mc:Fallback></mc:AlternateContent>"
    body = part(fill_report(report(tmp_path, f"<w:p><w:r>{both}</w:r></w:p>", "{{Table 14.1.2}}"), out).path)
    captions = [text(style.getparent().getparent())[:7] for style in body.xpath("//w:pStyle[@w:val='Caption']")]
    assert captions == ["Table 1", "Table 1", "Table 2"]


def test_every_fault_is_listed_at_once_and_nothing_is_written(tmp_path, out):
    faults = {
        "{{Table 99.1}}": "has no output 99.1",
        "{{Table 14.2.2}}": "is a figure, not a table",
        "See {{Table 14.1.1}}.": "a paragraph of its own",
        "{{14.1.3 | Femal | Total}}": "Sex, n (%) > Female",
        "{{14.1.3 | Female | Nobody}}": "Its columns are: Placebo;",
        "{{14.1.3 | Female | Total | mean}}": "It has: n; pct",
        "{{14.1.3 | Median | Total}}": "{{14.1.3 | Height (cm) > Median | Total}}",
        "{{14.1.3 | Female | Total}": "closes with }}",
        "{{ 7 * 7 }}": "Write {{Table 14.1.1}}",
    }
    with pytest.raises(InputError) as raised:
        fill_report(report(tmp_path, WOMEN, *faults, footnote="{{Table 14.1.2}}"), out)
    message = raised.value.problems[0].text()
    assert "10 placeholders" in message
    assert [remedy for remedy in [*faults.values(), "in a footnote"] if remedy not in message] == []
    assert [path.name for path in tmp_path.iterdir()] == ["report.docx"]


@pytest.mark.parametrize(
    ("harm", "reason"),
    [("stale", "out of date"), ("failed", "failed in the last"), ("killed", "did not finish"), ("edited", "changed")],
)
def test_what_the_manifest_does_not_vouch_for_is_refused(tmp_path, out, harm, reason):
    copy = shutil.copytree(out / "results", tmp_path / "out/results").parent
    manifest = json.loads((out / "manifest.json").read_text("utf-8")) | {"complete": harm != "killed"}
    manifest["steps"]["14.1.3"]["status"] = harm if harm in ("stale", "failed") else "current"
    (copy / "manifest.json").write_text(json.dumps(manifest))
    if harm == "edited":
        (path,) = copy.glob("results/14.1.3_*")
        path.write_bytes(path.read_bytes() + b"\n")
    with pytest.raises(InputError, match=reason):
        fill_report(report(tmp_path, WOMEN), copy)


def test_only_an_untouched_filled_copy_is_ever_written_over(tmp_path, out):
    source = report(tmp_path, WOMEN)
    typed = source.read_bytes()
    filled = fill_report(source, out).path
    assert fill_report(source, out).path == filled
    docx.Document(filled).save(filled)
    for target, reason in ((source, "would overwrite"), (filled, "has been edited")):
        with pytest.raises(InputError, match=reason):
            fill_report(source, out, to=target)
    assert source.read_bytes() == typed


def test_a_file_that_is_no_word_document_is_named_as_such(tmp_path, out):
    (tmp_path / "old.docx").write_bytes(b"{\\rtf1 text}")
    with pytest.raises(InputError, match="cannot be read as a Word document"):
        fill_report(tmp_path / "old.docx", out)


def test_the_example_report_is_filled_from_the_command_line(tmp_path, out, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["fill", str(FIXTURES / "demo/report/report.docx"), str(out), "--to", str(tmp_path / "a.docx")])
    assert ended.value.code == 0
    assert "11 values and 3 tables and figures" in capsys.readouterr().out
    assert "{{" not in text(part(tmp_path / "a.docx"))
