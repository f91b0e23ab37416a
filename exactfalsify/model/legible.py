"""Users' names, written so that two different names never look the same, and none looks like mathematics.

Unicode has letters that are blank, that look like `+`, or that look like other letters, and Python accepts
them all in an identifier. So only the characters listed here are shown as themselves.
"""

import re

_SIGNS = "°±≤≥≠→²³₀-₉"
_LATIN = "À-ÏÑ-ÖØ-öø-İĴ-ķĹ-ľŁ-ňŊ-žȘ-ț"
_GREEK_UNLIKE_LATIN = "ΓΔΘΛΞΠΣΦΨΩαβγδεζηθκλμξπρστφχψω"
_CYRILLIC = "А-яЁёЄєІіЇїҐґ"
_CYRILLIC_UNLIKE_OTHERS = "БДЖИЙЦЧШЩЪЫЭЮЯЄҐбвгджзийлмнцчшщъыьэюяєґ"
_EAST_ASIAN = "ぁ-ゖァ-ヺ一-鿿가-힣"
_EAST_ASIAN_LOOK_ALIKES = "一二三十丨丶丿亅丫卜囗くしへエカタトニノハヘロ"

# A word is kept whole if it is in one alphabet, and cannot be taken for a word in another.
_WORD = re.compile(r"[^\x00-/:-@\[-^`{-\x7f]+")
_ALPHABETS = (
    rf"[0-9A-Za-z_{_LATIN}{_GREEK_UNLIKE_LATIN}{_SIGNS}]+",
    rf"(?=.*[{_CYRILLIC_UNLIKE_OTHERS}])[0-9_{_CYRILLIC}]+",
    rf"(?!.*[{_EAST_ASIAN_LOOK_ALIKES}])[0-9A-Za-z_{_EAST_ASIAN}]+",
)
_LEGIBLE_WORD = "|".join(_ALPHABETS)  # slow to compile, and most models never need it
# A page collapses a run of spaces, and a table hides those at the ends.
_UNSEEN = re.compile(r"[\x00-\x1f\x7f]|\A | \Z|(?<= ) ")


def _escaped(text: str) -> str:
    def word(found: re.Match[str]) -> str:
        legible = found[0].isascii() or re.fullmatch(_LEGIBLE_WORD, found[0])
        return found[0] if legible else ascii(found[0])[1:-1]

    def unseen(found: re.Match[str]) -> str:
        return r"\x20" if found[0] == " " else ascii(found[0])[1:-1]

    return _UNSEEN.sub(unseen, _WORD.sub(word, text))


def is_legible(name: str) -> bool:
    """Whether each character of the name can be shown as itself."""
    return _escaped(name) == name


def quoted_name(name: str) -> str:
    """The whole name as a Python string in double quotes."""
    protected = name.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{_escaped(protected)}"'


def name_alone(name: str) -> str:
    """A name that fills a cell or a heading, where spaces and signs cannot mislead. It is quoted only if need be."""
    return name if name and is_legible(name) and not name.startswith(('"', "'")) else quoted_name(name)
