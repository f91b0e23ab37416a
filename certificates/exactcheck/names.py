"""Text from a certificate, shown so that it cannot pose as other text or as mathematics.

Unicode has letters that are blank, or look like `+` or `x`, so only the words described here go unescaped.
"""

import re
from functools import cache

_LATIN = "A-Za-zÀ-ÖØ-öø-ÿ"
_GREEK = "αβγδεζηθλμξπρστφχψωΓΔΘΛΞΠΣΦΨΩ"  # those that look like no Latin letter
_LIKE_SIGNS = "一二三十丨丶丿亅丫"  # among the ideographs
_ONLY_CYRILLIC = "БДЖИЙЦЧШЩЪЫЭЮЯджзийлмнцчшщъыьэюя"

# Other Cyrillic letters have twins, so a word with any must be all Cyrillic, and show that it is.
_WORD = rf"(?!.*[{_LIKE_SIGNS}])[_0-9{_LATIN}{_GREEK}一-鿿]+|(?=.*[{_ONLY_CYRILLIC}])[_0-9А-яЁё]+"
_BETWEEN_SIGNS = r"[\w\x80-\U0010ffff]+"


def _is_plain(word: str) -> bool:
    return word.isascii() or bool(re.fullmatch(_WORD, word))


def _escaped(word: re.Match[str]) -> str:
    return word[0] if _is_plain(word[0]) else ascii(word[0])[1:-1]


def quoted(text: str) -> str:
    """The text as a Python string literal, in which each word that could mislead is escaped."""
    signs = re.sub(r"[\x00-\x1f\x7f\\]", lambda sign: ascii(sign[0])[1:-1], text).replace("'", "\\'")
    return f"'{re.sub(_BETWEEN_SIGNS, _escaped, signs)}'"


@cache
def shown(name: str) -> str:
    """The name itself if it is one plain word, and otherwise quoted."""
    return name if name.isidentifier() and _is_plain(name) else quoted(name)
