"""What an output's settings, and the source of a program of the study's own, say about its data."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from adam.expressions.syntax import ExpressionError, conjuncts, parse
from tlf.outputs import Output
from tlf.study import Study

Value = str | float

_NAME = re.compile(r"(?<![\w'\"])[A-Z_][A-Z0-9_]+(?![\w'\"])")
_PROSE = (
    "title",
    "subtitles",
    "footnotes",
    "more_footnotes",
    "description",
    "label",
    "stub",
    "any",
    "empty",
    "worst_label",
)
#: The keys, in any program, whose texts are values of a variable.
_VALUES_OF = {"parameter": "PARAMCD", "parameters": "PARAMCD", "visit": "AVISIT", "visits": "AVISIT", "at": "AVISIT"}
#: The keys that name the variable which `categories` beside them is about.
_CATEGORISED = ("worst", "value", "baseline", "response", "by")


class Mentions:
    """All that is known of an output's data before there is any."""

    def __init__(self, study: Study, output: Output) -> None:
        #: Variables, in the order met, and datasets.
        self.names: dict[str, None] = {}
        self.datasets = {output.source.lower()}
        self.texts: set[str] = set()
        #: By variable: the values that are listed for it, that it is tested to equal, and to lie above or below.
        self.listed: dict[str, list[Value]] = defaultdict(list)
        self.equal: dict[str, list[Value]] = defaultdict(list)
        self.bounds: dict[str, list[float]] = defaultdict(list)
        #: By dataset, the parameters that its conditions test for; and the unit that a parameter is expected in.
        self.tested: dict[str, list[Value]] = defaultdict(list)
        self.units: dict[str, str] = {}
        self._dataset = output.source.lower()
        #: The variables whose values are clusters of subjects.
        self.clusters: set[str] = set()
        #: Those that hold a subject's category at baseline.
        self.baselines: set[str] = set()
        #: Whether a row or column is shown only if the data has its variables.
        self.optional = False
        #: The conditions that select the output's records, and the values that they demand and rule out.
        population = study.populations[output.population].where
        self.selecting = tuple(filter(None, (population, output.subjects, output.records, output.where)))
        self.demanded: dict[str, list[Value]] = {}
        self.excluded: dict[str, list[Value]] = {}
        for condition in self.selecting:
            self._read_text(condition)
            for name, operator, values in _tests(conjuncts(parse(condition))):
                if operator in (ast.Eq, ast.In, ast.NotEq, ast.NotIn):
                    (self.demanded if operator in (ast.Eq, ast.In) else self.excluded)[name] = values
        self._read(output, "")
        self._dataset = ""  # any
        for text in _program_texts(study, output):
            self.datasets |= {text.lower()} if re.fullmatch(r"ad[a-z0-9]{1,6}", text, re.IGNORECASE) else set()
            self._read_text(text)

    def _read(self, setting: Any, key: str) -> None:
        if isinstance(setting, BaseModel) and key != "decimals":
            own = vars(setting)
            for name in (own[k] for k in _CATEGORISED if own.get("categories") and isinstance(own.get(k), str)):
                self.listed[name] += list(own["categories"])
            for code in own.get("tests", ())[:1]:  # the others are its synonyms
                self.listed["PARAMCD"].append(code)
                for units in own.get("units", ()):
                    self.units.setdefault(code, units.split(",")[0])
            outer, self._dataset = self._dataset, str(own.get("source") or self._dataset).lower()
            for name, value in own.items():
                self._read(value, name)
            self._dataset = outer
        elif isinstance(setting, dict):
            self.texts |= {name for name in setting if isinstance(name, str)}
            for name, value in setting.items():
                self._read(value, name if key == "options" else key)
        elif isinstance(setting, list | tuple):
            for value in setting:
                self._read(value, key)
        elif isinstance(setting, str) and setting:
            self._read_setting(setting, key)
        self.optional |= key == "optional" and setting is True

    def _read_setting(self, text: str, key: str) -> None:
        self.texts.add(text)
        if key == "source":
            self.datasets.add(text.lower())
        elif key in _VALUES_OF:
            self.listed[_VALUES_OF[key]] += [text] * (text != "overall")
        elif key not in (*_PROSE, "categories"):
            self.clusters |= {text} if key in ("cluster", "frailty") else set()
            self.baselines |= set(_NAME.findall(text)) if key == "baseline" else set()
            self._read_text(text)

    def _read_text(self, text: str) -> None:
        self.names |= dict.fromkeys(_NAME.findall(text))
        try:
            nodes = list(ast.walk(parse(text)))
        except ExpressionError:  # most settings are not expressions
            return
        for name, operator, values in _tests(nodes):
            if operator in (ast.Eq, ast.In, ast.NotEq, ast.NotIn):
                self.equal[name] += values
                self.tested[self._dataset] += values if name == "PARAMCD" else []
            else:
                self.bounds[name] += [value for value in values if not isinstance(value, str)]


def _tests(nodes: Sequence[ast.AST]) -> Iterator[tuple[str, type, list[Value]]]:
    """Each comparison of a variable with constants."""
    for node in (node for node in nodes if isinstance(node, ast.Compare)):
        for left, operator, right in zip([node.left, *node.comparators], node.ops, node.comparators, strict=False):
            for name, other in ((left, right), (right, left)):
                try:
                    given = ast.literal_eval(other)
                except ValueError:
                    continue
                if isinstance(name, ast.Name):
                    yield name.id, type(operator), list(given) if isinstance(given, list | tuple) else [given]


def _program_texts(study: Study, output: Output) -> Iterator[str]:
    """The texts and attribute names in a program of the study's own, which may take columns straight from a frame."""
    try:
        tree = ast.parse((study.folder / output.program.rpartition(":")[0].replace("\\", "/")).read_bytes())
    except (OSError, SyntaxError, ValueError):  # a standard program; or running it will say what is wrong
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
