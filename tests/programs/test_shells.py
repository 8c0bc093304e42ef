"""What holds of the shells as a whole."""

import pytest

import tlf
from adam.io import Folder
from adam.problems import collecting, errors
from tests.examples import FIXTURES, built
from tests.programs.support import Made
from tests.programs.test_incidence import ADAE
from tlf import shells
from tlf.compute import compute
from tlf.study import load

FILES = shells.shell_files()


@pytest.mark.parametrize("name", FILES)
def test_a_shell_has_only_keys_of_its_program(name):
    table = shells.expand({"shell": name}, FILES, name)
    assert table["description"]
    assert set(table) - {"repeat"} <= shells.keys_of(shells.program_for(table["program"])[1].options)


def test_the_demos_outputs_survive_an_empty_population():
    """Pitfall: An empty selection crashes."""
    study, datasets = load(FIXTURES / "demo"), Folder(built("demo") / "adam")
    with collecting() as problems:
        made = [compute(study, o.model_copy(update={"subjects": "AGE > 200"}), datasets) for o in study.outputs]
    assert not errors(problems)
    assert len(made) == len(study.outputs)


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ("emergent.days_after_last_dose = 7", "up to 7 days after the last."),
        ('emergent.worsening = "pre-dose"', "counts only if it then worsened."),
        ("variables.TRTEMFL = 'ASTDY > 5'", "TEAE = treatment-emergent adverse event."),
    ],
)
def test_the_teae_footnote_follows_the_rules(rules, said):
    assert said in Made(f'shell = "ae_by_soc_pt"\n[adae]\n{rules}', adae=ADAE, derived=True).footnotes


def test_a_shift_to_the_worst_category_has_a_mock_shell(tmp_path):
    output = '[[output]]\nshell = "significance_shift_worst"\nfrom = "adeg"\n'
    (tmp_path / "study.toml").write_text(f'format = 1\n[study]\nid = "X"\narms = ["A", "B"]\n[adeg]\n{output}')
    (file,) = tlf.mock_shells(tmp_path, out=tmp_path, formats=["rtf"])
    assert "xx (xx.x" in file.read_text()
