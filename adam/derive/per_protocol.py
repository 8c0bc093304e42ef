"""The per-protocol set and the reasons for leaving subjects out of it, written as variables of ADSL."""

from collections.abc import Mapping
from typing import Any

from pydantic import model_validator

from adam.derive.variables import Definition


class Exclusion(Definition):
    """A condition on ADSL, or records in another dataset; their `value`, if given, is quoted in the reason."""

    @model_validator(mode="before")
    @classmethod
    def _any_record(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "from" in given:
            return {"take": "join" if "value" in given else "any", **given}
        return given


class _Worded(Definition):
    """A definition whose formula is mere text handling, and whose rule is better said in words."""

    words: str

    def method(self) -> str:
        return self.words


def per_protocol(exclusions: Mapping[str, Definition]) -> dict[str, Definition]:
    """The definitions of PPROTRS, which lists every reason that applies, and of PPROTFL."""
    exclusions = {"Not in the intent-to-treat set": Definition(value="ITTFL != 'Y'"), **exclusions}
    variables: dict[str, Definition] = {}
    so_far = "''"
    for number, (reason, definition) in enumerate(exclusions.items()):
        found = f"_EXCLUSION{number}"
        variables[found], applies, text = definition, f"{found} == 'Y'", repr(reason)
        if definition.take == "join":  # a record excludes its subject even if it has nothing to quote
            quote = f"_QUOTE{number}"
            variables[found] = definition.model_copy(update={"take": "any", "value": None})
            variables[quote], text = definition, f"{text} + (' (' + {quote} + ')' if {quote} != '' else '')"
        variables[f"_REASONS{number}"] = Definition(
            value=f"{so_far} + (('; ' if {so_far} != '' else '') + {text} if {applies} else '')"
        )
        so_far = f"_REASONS{number}"
    rules = " ".join(f'"{reason}": {definition.method()}' for reason, definition in exclusions.items())
    reasons = _Worded(value=so_far, words=f"The reasons that apply, joined by semicolons. {rules}")
    return variables | {"PPROTRS": reasons, "PPROTFL": Definition(value="PPROTRS == ''")}
