"""The name and unit of what is mapped, as in `Zinc [mg/kg]`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from grass_geostat.runtime.errors import OptionError


@dataclass(frozen=True)
class Quantity:
    name: str = ""
    unit: str = ""

    @classmethod
    def parse(cls, text: str) -> "Quantity":
        text = " ".join(text.split())
        if found := re.fullmatch(r"(.*?) ?\[([^\[\]]*)\]", text):
            return cls(found[1], found[2].strip())
        if text.count("[") != text.count("]"):
            raise OptionError(
                f"quantity=<{text}> has an unmatched bracket. Write it as: Zinc [mg/kg]"
            )
        return cls(text)

    def __str__(self) -> str:
        return with_unit(self.name, self.unit)

    @property
    def squared_unit(self) -> str:
        return self.unit and (f"{self.unit}²" if self.unit.isalpha() else f"({self.unit})²")


def with_unit(name: str, unit: str) -> str:
    """Return the label of an axis or a legend."""
    return f"{name} [{unit}]" if unit else name


def read_quantities(text: str, columns: Sequence[str]) -> list[Quantity]:
    """Return one for each column. Where a name is left out, it is the column's."""
    parts = [text]
    if len(columns) > 1:  # names such as 1,2-dichloroethane keep their commas if all have units
        parts = re.split(r"(?<=\])\s*,", text)
        parts = parts if len(parts) == len(columns) else re.split(r",(?![^\[]*\])", text)
    found = [Quantity.parse(part) for part in parts]
    if len(found) == 1 and len(columns) > 1:
        shared = found[0]
        return [Quantity(f"{each} {shared.name}".strip(), shared.unit) for each in columns]
    if len(found) != len(columns):
        raise OptionError(
            f"quantity has {len(found)} entries for {len(columns)} columns. Give one for each, as "
            "in Copper [%],Nickel [ppm], or one unit for all, as in [mg/kg]."
        )
    return [
        Quantity(each.name or column, each.unit)
        for each, column in zip(found, columns, strict=True)
    ]
