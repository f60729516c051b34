"""Numbers in the cells of a table, whose decimal mark only the table as a whole can show."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.numbers import printed_number, typed_number

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none")

_COMMA_NUMBER = re.compile(r"[+-]?[0-9]*,[0-9]+([eEdD][+-]?[0-9]+)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 and 1.234
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<separator>[.,' \u2009\u2019\u202f])[0-9]{3}(?:\1[0-9]{3})*"
    r"(?:(?!\1)(?P<mark>[.,])[0-9]+)?"
)


def is_number(text: str) -> bool:
    """Whether it is a number in some table."""
    text = _signed(text)
    if printed_number(text) is not None or _COMMA_NUMBER.fullmatch(text):
        return True
    grouped = _GROUPED.fullmatch(text)
    return bool(grouped and grouped["mark"])


def plain_number(text: str) -> float | None:
    """For text that `Marks` would read alike in every table."""
    number = printed_number(text)
    number = typed_number(text) if number is None else number
    return None if number is None else float(number)


def has_marks(text: str) -> bool:
    """Whether its reading may depend on the rest of the table."""
    return "," in text or bool(_GROUPED.fullmatch(_signed(text)))


def _signed(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-")


@dataclass
class Marks:
    """What the numbers that have only one reading show of how a table writes them all."""

    semicolons: bool  # between the fields, which is taken to mean a decimal comma without other proof
    comma: bool = False
    point: bool = False
    separators: str = ""  # of thousands

    @classmethod
    def of(cls, texts: Iterable[str], semicolons: bool) -> "Marks":
        marks, separators = cls(semicolons), set()
        for text in map(_signed, texts):
            if _TWO_READINGS.fullmatch(text):
                continue
            # Without decimals there is no proof: 64,128,256 may well be the name of a choice.
            if (grouped := _GROUPED.fullmatch(text)) and grouped["mark"]:
                separators.add(grouped["separator"])
                marks.comma |= grouped["mark"] == ","
                marks.point |= grouped["mark"] == "."
            marks.comma = marks.comma or bool(_COMMA_NUMBER.fullmatch(text))
            marks.point = marks.point or ("." in text and printed_number(text) is not None)
        marks.separators = "".join(sorted(separators))
        return marks

    def number(self, text: str) -> float | None:
        """None for text. Raises `BadValue` for a number with two readings."""
        text = _signed(text)
        doubtful, grouped = _TWO_READINGS.fullmatch(text), _GROUPED.fullmatch(text)
        if grouped and grouped["separator"] in self.separators:
            if doubtful and self.comma and self.point:
                raise BadValue(f"'{text}' has two readings, as the file has both decimal marks")
            text = text.replace(grouped["separator"], "")
            return plain_number(text.replace(",", "."))
        if _COMMA_NUMBER.fullmatch(text):
            if doubtful and (self.point or not (self.comma or self.semicolons)):
                raise BadValue(f"'{text}' has two readings; write it with a decimal point only")
            return plain_number(text.replace(",", "."))
        if doubtful and self.comma and not self.point:
            raise BadValue(f"'{text}' has two readings, as other numbers have decimal commas")
        return plain_number(text)
