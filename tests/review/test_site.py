"""The review site, from its files, in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import tlf
from tests.building.tiny import AE, DM, EX, delivered

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
in_browser = pytest.mark.skipif(not BROWSER and not os.environ.get("CI"), reason="Chromium is not installed")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --virtual-time-budget=60000 --dump-dom"
)
MARKUP = "<img src=x onerror=document.title='run'></script>{{7*7}}&amp;"

#: What a test's steps can do. They note what they see in `seen`.
HARNESS = """<script>(async () => {
const seen = {}, all = (selector) => [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility());
const texts = (selector) => all(selector).map((element) => element.textContent.trim());
const until = async (selector) => {
  for (let n = 0; n < 500 && !all(selector).length; n++) await new Promise((done) => setTimeout(done, 20));
};
const open = async (number, selector = "figure") => {
  document.querySelector(`nav [href="#${number}"]`).click();
  await until(`[data-number="${number}"] ${selector}`);
};
const click = async (selector, text) => {
  all(selector).find((element) => element.textContent.startsWith(text)).click();
  await until("aside td");
};
const type = (selector, value) => Object.assign(all(selector)[0], { value }).dispatchEvent(new Event("input"));
try { STEPS } catch (error) { seen.error = String(error); }
document.body.replaceChildren(Object.assign(document.createElement("output"), { textContent: JSON.stringify(seen) }));
})()</script></body>"""


def browse(out, steps):
    page = out / "driven.html"
    index = (out / "index.html").read_text("utf-8")
    page.write_text(index.replace("</body>", HARNESS.replace("STEPS", steps)), "utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    arguments = [BROWSER, *FLAGS.split(), *as_root, f"--user-data-dir={out.parent / 'profile'}", page.as_uri()]
    dom = subprocess.run(arguments, capture_output=True, check=True, timeout=180).stdout.decode()
    seen = json.loads(html.unescape(re.search("<output>(.*)</output>", dom, re.S)[1]))
    assert "error" not in seen, seen
    return seen


@in_browser
def test_a_reviewer_can_search_see_what_is_wrong_and_click_through_to_subjects(tiny):
    tiny.change("Headache", MARKUP, "sdtm/ae.csv")
    tiny.write("sdtm/dm.csv", DM.replace("T-006", "<b>6</b>"))
    for name in ("ae", "ex"):
        tiny.change("T-006", "<b>6</b>", f"sdtm/{name}.csv")
    tiny.add('\n[[output]]\nnumber = "4"\nshell = "ae_by_soc_pt"\ntitle = "<i>Broken</i>"\nwhere = "NOPE == 1"\n')
    tiny.build()
    tiny.change("Ages", "Years")
    tiny.build(only="2,3,4")
    seen = browse(
        tiny.out,
        """
        seen.status = texts(".list td:nth-child(3) .badge:first-child");
        seen.files = all(".list .file").map((link) => link.getAttribute("href"));
        type("#search", "NAUSEA"); seen.found = texts(".list .title");
        type("#search", "");
        await open("2"); seen.labels = texts("figure td:first-child");
        await click("td.traced", "2 (66.7%)"); seen.subjects = texts("aside td:first-child"); seen.facts = texts("aside code");
        await click("th.traced", "Placebo"); seen.placebo = texts("aside td:first-child");
        await open("1"); seen.stale = [texts(".problem"), all(".traced").length];
        await open("4", ".problem"); seen.failed = [texts("h2"), texts(".problem"), all("figure").length];
        seen.title = document.title;
        """,
    )
    assert seen["status"] == ["Out of date", "Current", "Current", "Failed"]
    assert len(seen["files"]) == 4 and all((tiny.out / name).is_file() for name in seen["files"])
    assert seen["found"] == ["Events"]
    assert MARKUP in seen["labels"] and seen["title"] != "run"
    assert (seen["subjects"], seen["placebo"]) == (["<b>6</b>", "T-004"], ["T-001", "T-002", "T-003"])
    assert "TRTEMFL == 'Y'" in seen["facts"][0] and "TRT01A == 'Drug'" in seen["facts"][1]
    assert "Out of date" in seen["stale"][0][0] and seen["stale"][1] == 0
    assert seen["failed"][0] == ["<i>Broken</i>"] and "NOPE" in seen["failed"][1][0] and seen["failed"][2] == 0


@in_browser
def test_long_outputs_and_lists_of_subjects_come_a_part_at_a_time(tiny):
    names = [f"T-{n:04}" for n in range(1200)]
    for name, text in (("dm", DM), ("ex", EX), ("ae", AE)):
        head, first = text.splitlines(keepends=True)[:2]
        tiny.write(f"sdtm/{name}.csv", head + "".join(first.replace("T-001", subject) for subject in names))
    tiny.change("T-1111,1,sick,Nausea", "T-1111,1,sick,Rash", "sdtm/ae.csv")
    tiny.build()
    seen = browse(
        tiny.out,
        """
        await open("3"); seen.rows = [all("figure tbody tr").length];
        all(".pager button")[1].click(); seen.rows.push(all("figure tbody tr").length);
        await open("2"); await click("td.traced", "1199"); seen.many = [texts("aside h2")[0], all("aside tbody tr").length];
        type("aside input", "T-111"); seen.found = texts("aside td:first-child");
        await click("td.traced", "1 ("); seen.one = texts("aside td:first-child");
        """,
    )
    assert seen["rows"] == [1000, 200] and seen["many"] == ["1,199 subjects", 200]
    assert seen["found"] == [f"T-111{n}" for n in range(10) if n != 1] and seen["one"] == ["T-1111"]
    assert (tiny.out / "review/2.js").stat().st_size < 6000  # the names alone would take 9,000 bytes a cell


def site(tiny):
    return "".join(data.decode() for name, data in delivered(tiny.out).items() if name.startswith(("index", "review")))


def test_the_switch_leaves_out_all_subject_level_data_even_that_of_stale_outputs(tiny):
    tiny.change("2024-02-01,2024-02-02", "2024-02-05,2024-02-02", "sdtm/ae.csv")  # a warning, with its record
    tiny.add('\n[[output]]\nnumber = "4"\nprogram = "summary"\ntitle = "By subject"\nrows = ["USUBJID"]\n')
    tiny.build()
    assert all(text in site(tiny) for text in ("T-00", "queasy", "2024-02-05"))
    tiny.change("Each event", "Every event")
    tiny.add("\n[review]\nsubjects = false\n")
    assert not tiny.build(only="1,2").failed
    tlf.derive(tiny.study, out=tiny.out)
    assert [text for text in ("T-00", "queasy", "2024-02-05", "adam/", "combined/", "/4_") if text in site(tiny)] == []
    assert sorted(path.name for path in tiny.out.glob("review/*")) == ["1.js", "2.js"]
    assert "Nausea" in site(tiny) and "Records left out: 1" in site(tiny)


def test_the_site_needs_nothing_from_outside(tiny):
    tiny.build()
    addresses = re.findall(r'(?:href|src|data-script|data-subjects)="([^"#]+)"', tiny.text("index.html"))
    assert len(addresses) > 10 and not re.search(r"https?:|@import|url\(", site(tiny))
    assert [a for a in addresses if a != "data:," and not (tiny.out / a.partition("?")[0]).is_file()] == []
