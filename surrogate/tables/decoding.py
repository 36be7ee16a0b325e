"""Text from the bytes of a file, in whichever common encoding it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from surrogate.errors import InputError, warn

HEAD_BYTES = 400  # enough to tell UTF-16 with no mark by its zeros
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "big5", "cp949", "mac_roman", "cp850", "iso8859_2", "koi8_r"),
)
# In Western text, accented letters and symbols seldom come three in a row.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}")
# Programs in C and Fortran fill text of a fixed width with NUL.
_PADDING = re.compile(r'(?<=[^\W\d])\0++(?=[,;|"\s])')


def decode(
    content: bytes, source: object, encoding: str | None = None, expected: Sequence[str] = ()
) -> str:
    """`expected` holds words that should be in the text. They can settle a code page."""
    encoding = encoding or marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"{encoding!r} is not an encoding. Try one such as 'cp1252'.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{source} is not valid {encoding} text: {error}.") from error
        text = _from_code_page(content, source, expected)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        text = _PADDING.sub("", text)
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as CSV or as .xlsx.")
    return text


def marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even = content[0:HEAD_BYTES:2]
    odd = content[1:HEAD_BYTES:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _from_code_page(content: bytes, source: object, expected: Sequence[str]) -> str:
    mostly = content.decode(errors="replace")
    strays = mostly.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", mostly)) >= 3 * strays:
        line = mostly.count("\n", 0, mostly.index("\ufffd")) + 1
        warn(
            f"{source} is UTF-8 but for {strays} stray byte(s), the first on line {line}."
            " Check that line."
        )
        return mostly
    clues = [unicodedata.normalize("NFC", word) for word in expected if not word.isascii()]
    for page in _CODE_PAGES if clues else ():
        try:
            text = content.decode(page)
        except UnicodeError:
            continue
        if any(clue in text for clue in clues):
            return text
    text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        return text
    word = re.search(r"[^\s,;]*[^\x00-\x7f][^\s,;]*", text)
    remedy = "Save it as UTF-8, or give its encoding (encoding= in sg.read_table, or --encoding)."
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        raise InputError(
            f"{source} is in an encoding that cannot be told from its content. {remedy}"
        )
    if word is not None:
        warn(
            f"{source} is not UTF-8, and was read as Windows-1252. If {word[0]!r} looks wrong:"
            f" {remedy}"
        )
    return text
