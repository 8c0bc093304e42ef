"""Comparing what a writer typed with a table's labels, whatever Word has made of the spaces, quotes and dashes."""

import re
import unicodedata
from functools import lru_cache

_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u2018\u2019\u201a\u201b\u2032", "'"),
        **dict.fromkeys("\u201c\u201d\u201e\u201f\u00ab\u00bb", '"'),
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
        **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", ""),
        "\u2264": "<=",
        "\u2265": ">=",
    }
)


@lru_cache(maxsize=65536)
def plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).translate(_PLAIN).split())


def unquoted(text: str) -> str:
    return match[2].strip() if (match := re.fullmatch(r"""(["'])([^"']*)\1""", text)) else text


def key(text: str) -> str:
    """Spaces beside the > between two labels do not count."""
    return re.sub(r" ?> ?", ">", plain(text))
