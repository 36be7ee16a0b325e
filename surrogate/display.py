"""How results show themselves, in a terminal and in a notebook."""

import html
from collections.abc import Iterable
from typing import Any

_MOST_ROWS = 60


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.5g}"


def as_text(sections: Iterable[Any]) -> str:
    return "\n".join(s if isinstance(s, str) else s.to_string(**_options(s)) for s in sections)


class Displayed:
    """A result that shows as paragraphs and tables.

    A table with an unnamed range as index hides it.
    """

    def _sections(self) -> Iterable[Any]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        parts = (
            f"<p style='white-space: pre-wrap'>{html.escape(s.strip())}</p>"
            if isinstance(s, str)
            else s.to_html(**_options(s))
            for s in self._sections()
        )
        # The classes keep a name with dollar signs from being typeset as mathematics.
        return f"<div class='tex2jax_ignore mathjax_ignore'>{''.join(parts)}</div>"


def _options(table: Any) -> dict[str, Any]:
    numbered = table.index.name is None and table.index.dtype.kind == "i"
    return {"float_format": _number, "max_rows": _MOST_ROWS, "index": not numbered}
