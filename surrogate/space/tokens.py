"""The words of an expression."""

import re

TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')|`(?P<quoted>(?:[^`]|``)+)`"""
    r"|(?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?P<name>[^\W\d]\w*)(?P<call>\s*\()?"
    r"|(?P<other>[<>=!]=|\*\*|//|\S)"
)
KEYWORDS = {"and", "or", "not", "in", "True", "False"}
SPELLINGS = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "\u2212": "-", "#": "?"}


def name_in(token: re.Match[str]) -> str | None:
    """The name of the column or the function that a token stands for, if any."""
    if token["quoted"]:
        return token["quoted"].replace("``", "`")
    return None if token["name"] in KEYWORDS else token["name"]


def mentioned_names(text: str) -> list[str]:
    names = [name_in(token) for token in TOKEN.finditer(text) if not token["call"]]
    return [name for name in names if name]
