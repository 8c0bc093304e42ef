import json
from collections import Counter

import pytest

from adam.io import read_dataset
from adam.problems import collecting
from tests.examples import FIXTURES, built, results
from tests.writer.reporting_event import broken_references, datasets_of, ids, recomputed
from tlf import ars
from tlf.ars.conditions import clause, not_missing
from tlf.compute import compute
from tlf.study import load

DATASETS = ("adsl", "adae", "adtte")
SHELLS = ("disposition", "demographics", "time_to_event", "kaplan_meier", "ae_overview", "ae_by_soc_pt", "sae_listing")


@pytest.fixture(scope="module")
def event():
    out, demo = built("demo"), load(FIXTURES / "demo")
    datasets = {name: read_dataset(out / f"adam/{name}.xpt") for name in DATASETS}
    wanted = [output for output in demo.outputs if output.shell in SHELLS]
    with collecting():
        parts = [(ars.fragment(demo, o, compute(demo, o, datasets)), [f"tlf/{o.stem}.rtf"]) for o in wanted]
    return json.loads(ars.reporting_event(demo, parts))


def test_every_reference_resolves(event):
    assert broken_references(event) == []
    assert "leads nowhere" in broken_references(event | {"dataSubsets": []})[0]


def test_a_recipient_gets_the_same_counts_and_means_from_the_metadata_and_the_datasets(event):
    names, stated, again = zip(*recomputed(event, datasets_of(built("demo"), DATASETS), most=4), strict=True)
    assert len(set(names)) > 50
    assert stated == pytest.approx(again, nan_ok=True)


@pytest.mark.parametrize("number", ["14.1.3", "14.2.1", "14.3.1.2"])
def test_it_holds_each_statistic_of_the_results_file_once(event, number):
    own = [a for a in event["analyses"] if a["id"].startswith(f"A_{number}_")]
    held = Counter(
        (float(r.get("rawValue", "inf")), r["formattedValue"])
        for analysis in own
        for r in analysis["results"]
        if not r["operationId"].endswith("_N")
    )
    lines = results(built("demo"), number).query("row > 0").fillna({"value": float("inf")})
    assert held == Counter(zip(lines["value"], lines["text"], strict=True))


def test_each_percentage_is_its_numerator_over_its_denominator(event):
    analyses, checked = ids(event["analyses"]), 0
    for analysis in (a for a in analyses.values() if "referencedAnalysisOperations" in a):
        above, below = (analyses[link["analysisId"]]["results"] for link in analysis["referencedAnalysisOperations"])
        counts = {str(r["resultGroups"]): float(r["rawValue"]) for r in above if r["operationId"].endswith("_n")}
        for result in (r for r in analysis["results"] if r["operationId"].endswith("_pct")):
            groups = result["resultGroups"]
            (base,) = (r for r in below if all(group in groups for group in r["resultGroups"]))
            assert float(result["rawValue"]) == pytest.approx(100 * counts[str(groups)] / float(base["rawValue"]))
            checked += 1
    assert checked > 200


def test_an_output_has_its_titles_footnotes_and_files(event):
    output = ids(event["outputs"])["O_14.1.2"]
    sections = output["displays"][0]["display"]["displaySections"]
    texts = {s["sectionType"]: [line["subSection"]["text"] for line in s["orderedSubSections"]] for s in sections}
    assert texts["Title"] == ["Table 14.1.2", "Subject Disposition", "All Screened Subjects"]
    assert texts["Footnote"][0].startswith("Percentages are based on the subjects who were randomized. Ongoing")
    assert [file["location"] for file in output["fileSpecifications"]] == ["./tlf/14.1.2_disposition.rtf"]


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("65 <= AGE", ["AGE", "GE", ["65"]]),
        ("SEX in ['F']", ["SEX", "EQ", ["F"]]),
        ("SEX not in ['F', 'M']", ["SEX", "NOTIN", ["F", "M"]]),
        ("not missing(AGE)", ["AGE", "NE", []]),
        ("AGE > 1 and AVAL > BASE", []),
        ("contains(AEDECOD, 'RASH')", []),
    ],
)
def test_a_condition_is_stated_whole_or_not_at_all(condition, expected):
    found = clause((condition,), lambda _: "ADSL")
    assert "compoundExpression" not in found
    assert list(found.get("condition", {}).values())[1:] == expected


def test_only_a_whole_condition_names_the_variable_that_is_summarised():
    conditions = ("not missing(AVAL)", "not missing(AVAL / BASE)", "not missing(A) and not missing(B)", "the worst")
    assert [not_missing(condition) for condition in conditions] == ["AVAL", "AVAL / BASE", "", ""]
