"""Reading an example study's results."""

from functools import cache

from tests import examples

built = cache(examples.built)


@cache
def table(study, number):
    return examples.results(built(study), number)


def printed(study, number, label, group="", column=""):
    """The statistics of one row by name, in the columns whose header holds these words."""
    found = table(study, number)
    for name, words in {"label": label, "group": group, "column": column}.items():
        found = found[found[name].str.contains(words, regex=False)]
    return dict(zip(found["stat"], found["value"], strict=True))
