import codecs

import pytest

from adam.problems import InputError
from tlf import shells
from tlf.numbering import assign, sort_key
from tlf.study import load

HEAD = 'format = 1\n[study]\nid = "ABC"\n'


@pytest.fixture
def study(tmp_path):
    def write(text="", head=HEAD, **files):
        for name, content in {"study": head + text, **files}.items():
            path = tmp_path / f"{name.replace('__', '/')}.toml"
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(tmp_path)

    return write


def entry(shell, *lines):
    return "\n".join(["[[output]]", f'shell = "{shell}"', *lines, ""])


def test_numbers_sort_naturally():
    assert sorted(["14.3.10", "16.2.1", "14.3.2", "14.3.2.1", "14.1.1"], key=sort_key) == [
        *("14.1.1", "14.3.2", "14.3.2.1", "14.3.10", "16.2.1")
    ]


def test_a_series_with_a_letter_follows_the_tables_of_its_chapter():
    for numbers in (["14-1.01", "14-7.04", "F14-1", "16-1"], ["T14.1.1", "T14.1.1a", "T14.3.1", "F14.2.1", "L16.2.1"]):
        assert sorted(set(numbers), key=sort_key) == numbers


def test_a_number_is_assigned_after_the_one_before_and_around_those_given():
    given = ["", "14.1.3", "", "", "14.1.5"]
    assert assign(given, ["14.1"] * 5) == ["14.1.1", "14.1.3", "14.1.4", "14.1.6", "14.1.5"]


def test_an_assigned_number_is_never_that_of_a_section():
    assert assign(["", ""], ["14.3", "14.3.1"]) == ["14.3.2", "14.3.1.1"]


def test_outputs_are_numbered_within_their_shells_sections(study):
    loaded = study(entry("ae_listing") + entry("ae_overview") + entry("demographics") + entry("ae_by_soc_pt"))
    assert [(o.number, o.shell) for o in loaded.outputs] == [
        ("14.1.1", "demographics"),
        ("14.3.1.1", "ae_overview"),
        ("14.3.1.2", "ae_by_soc_pt"),
        ("16.2.7.1", "ae_listing"),
    ]


def test_a_sponsors_own_numbers_are_kept(study):
    loaded = study(entry("demographics", 'number = "14-2.01"') + entry("kaplan_meier", 'number = "F14-1"'))
    assert {o.number for o in loaded.outputs} == {"14-2.01", "F14-1"}


@pytest.mark.parametrize("second", ["14.1.1", "14.1.01"])
def test_a_repeated_number_is_refused(study, second):
    with pytest.raises(InputError, match=r"output 2 .* is taken by study.toml, output 1"):
        study(entry("demographics", 'number = "14.1.1"') + entry("exposure", f'number = "{second}"'))


@pytest.mark.parametrize(
    ("number", "message"), [("14.10", "in quotes"), ('"../14"', "not a number"), ('"14/1"', "not a number")]
)
def test_an_unusable_number_is_refused(study, number, message):
    with pytest.raises(InputError, match=message):
        study(entry("demographics", f"number = {number}"))


def test_where_narrows_the_shells_records_and_does_not_replace_them(study):
    (output,) = study(entry("ae_related", "where = \"AESER == 'Y'\"")).outputs
    assert output.records == "TRTEMFL == 'Y'"
    assert output.where == "(RELGR1 == 'RELATED') and (AESER == 'Y')"


def test_unset_takes_back_what_a_shell_or_the_defaults_say(study):
    first, second = study(
        "[defaults]\nevents = true\n"
        + entry("ae_by_grade", 'unset = ["worst", "events"]')
        + entry("ae_related", 'unset = "where"', 'where = "AGE > 1"')
    ).outputs
    assert (first.worst, first.events, second.where) == (None, False, "AGE > 1")
    with pytest.raises(InputError, match="Did you mean worst"):
        study(entry("ae_by_grade", 'unset = "wurst"'))


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ('arms = ["A", "B"]\n', "Randomized"),
        ('arms = ["A"]\n', "Enrolled"),
        ('[texts]\nrandomized = "assigned"\n', "Assigned"),
    ],
)
def test_a_study_of_one_arm_does_not_speak_of_randomization(study, text, word):
    loaded = study(text + entry("disposition") + entry("flow"))
    table, figure = loaded.outputs
    assert (table.rows[1].label, figure.steps[2].label) == (word, word)
    assert loaded.populations["randomized"].label == f"All {word} Subjects"


def test_an_output_overrides_the_defaults_which_override_the_shell(study):
    text = '[defaults]\ntotal = false\ndenominator = "non-missing"\n'
    first, second, third = study(
        text + entry("demographics") + entry("exposure", "total = true") + entry("ae_listing")
    ).outputs
    assert (first.total, first.denominator, second.total, third.total) == (False, "non-missing", True, False)


def test_repeat_makes_each_combination(study):
    repeat = 'repeat = { population = ["itt", "safety"], subjects = { Women = "SEX == \'F\'", Men = "SEX == \'M\'" } }'
    outputs = study(entry("demographics", repeat) + entry("exposure")).outputs
    assert [(o.number, o.population, o.subtitles) for o in outputs] == [
        ("14.1.1.1", "itt", ("Women",)),
        ("14.1.1.2", "itt", ("Men",)),
        ("14.1.1.3", "safety", ("Women",)),
        ("14.1.1.4", "safety", ("Men",)),
        ("14.1.2", "safety", ()),
    ]


def test_a_studys_own_shell_may_build_on_the_standard_one_of_its_name(study):
    (output,) = study(entry("demographics"), shells__demographics='shell = "demographics"\ntitle = "Ours"').outputs
    assert (output.title, output.program) == ("Ours", "summary")


def test_shells_that_build_on_each_other_are_refused(study):
    with pytest.raises(InputError, match="builds on itself"):
        study(entry("a"), shells__a='shell = "b"', shells__b='shell = "a"')


def test_an_included_file_gives_way_to_the_study_file(study):
    loaded = study(
        '[style]\npaper = "a4"', 'include = "house.toml"\n' + HEAD, house='[style]\npaper = "letter"\ndraft = true'
    )
    assert (loaded.style.paper, loaded.style.draft) == ("a4", True)


def test_a_file_that_includes_itself_is_refused(study):
    with pytest.raises(InputError, match="includes itself"):
        study("", 'include = "house.toml"\n' + HEAD, house='include = "study.toml"')


def test_all_mistakes_come_together_each_with_the_nearest_key(study):
    text = (
        "[decimals]\nmaen = 1\n[adae]\nemergant = {}\n"
        + entry("demografics")
        + entry("exposure", 'population = "safty"')
    )
    with pytest.raises(InputError) as raised:
        study(text + entry("ae_overview", "where = \"AESER = 'Y'\""))
    for part in ("[decimals]", "mean?", "[adae]", "emergent?", "demographics?", "safety?", "Write == to compare"):
        assert part in str(raised.value)


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ('[study]\nid = "A"', "does not state its format"),
        ('format = 2\n[study]\nid = "A"', "Upgrade"),
        ("format = 1\n[study\n", r"not valid TOML.*line 2"),
        ('format = "1"', "without quotes"),
        ("format =\u00a01", "no-break space"),
        ("format = 1", "study: This key is required"),
        (HEAD + '[sdtm]\npath = "C:\\Users\\data"', "single quotes"),
        (HEAD + '[sdtm]\npath = "D:\\trial\\new"', "single quotes"),
        (HEAD + "[output]\nshell = 1", "two pairs of brackets"),
        ('include = ["house\\new.toml"]\n' + HEAD, "single quotes"),
        (HEAD + entry("exposure", 'section = ""'), "not a number"),
        (HEAD + "[defaults]\nnumber = '14.1'", "says its own number"),
        (HEAD + "[defaults]\ntotl = false", r"total\?"),
        ("format = 1\nx = " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("format = 1\n" + "#" * 6_000_000, "larger than 5 MB"),
    ],
    ids=lambda value: value[:40],
)
def test_an_unusable_file_is_explained(study, head, message):
    with pytest.raises(InputError, match=message):
        study("", head)


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le"), (b"", "utf-8")]
)
def test_a_file_saved_by_notepad(tmp_path, mark, encoding):
    text = HEAD + "sponsor = \"Müller ≥\"\n[sdtm]\npath = '..\\data\\sdtm'\n"
    (tmp_path / "study.toml").write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
    loaded = load(tmp_path)
    assert (loaded.about.sponsor, loaded.input.path) == ("Müller ≥", "../data/sdtm")


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (tmp_path / "study.toml").write_bytes((HEAD + 'sponsor = "Müller"').encode("cp1252"))
    with pytest.raises(InputError, match="line 4: this is not UTF-8"):
        load(tmp_path)


def test_every_standard_shell_has_its_own_name_and_a_description():
    files = shells.shell_files()
    assert [name for name, paths in files.items() if len(paths) > 1] == []
    assert [name for name, (path,) in files.items() if "\ndescription = " not in path.read_text("utf-8")] == []
