"""An expression with a model for each zone or class: `zone(1) + nugget() + ... + zone(2) + ...`."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from grass_geostat.model.probabilities import VALID, ProbabilityCalibration
from grass_geostat.model.text.settings import listed, named_numbers
from grass_geostat.runtime.errors import ModelError

_MARK = re.compile(r"\b(zone|class|chances)\s*\(([^()]*)\)", re.IGNORECASE)
LONGEST = 1_000_000


class Key(NamedTuple):
    """None stands for every zone, or every class."""

    zone: int | None = None
    code: int | None = None

    def __str__(self) -> str:
        marks = zip(("zone", "class"), self, strict=True)
        return " + ".join(f"{name}({number})" for name, number in marks if number is not None)

    def fallbacks(self) -> list["Key"]:
        return [self, Key(self.zone), Key(None, self.code), Key()]


@dataclass(frozen=True)
class Sections:
    models: Mapping[Key, str] = field(default_factory=dict)
    calibration: ProbabilityCalibration | None = None

    @classmethod
    def parse(cls, text: str) -> "Sections":
        if len(text) > LONGEST:
            raise ModelError(f"The model is over {LONGEST} characters long. Shorten it.")
        first, *rest = _MARK.split(text)
        if not rest:
            return cls({Key(): text} if text else {})
        pieces, key, calibration = {Key(): [first]}, Key(), None
        for name, arguments, piece in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            name, words = name.lower(), "".join(arguments.lower().split())
            if name == "chances":
                if calibration:
                    raise ModelError("The model has chances twice. Remove one.")
                calibration = ProbabilityCalibration(**named_numbers(name, words.split(","), VALID))
            elif not re.fullmatch(r"-?\d{1,10}", words, re.ASCII):
                raise ModelError(f"Give {name}() in the model a whole number, such as {name}(3).")
            else:
                key = Key(int(words)) if name == "zone" else Key(key.zone, int(words))
                if key in pieces:
                    raise ModelError(f"The model has {key} twice. Remove one.")
            pieces.setdefault(key, []).append(piece)
        stripped = {key: [each.strip("+ \t\r\n") for each in own] for key, own in pieces.items()}
        models = {key: " + ".join(filter(None, own)) for key, own in stripped.items() if any(own)}
        return cls(models, calibration)

    def __str__(self) -> str:
        terms, zone = [], None
        for key, model in self.models.items():
            terms += [str(key if key.zone != zone else Key(None, key.code)), model]
            zone = key.zone
        if self.calibration:
            terms.append(f"chances({', '.join(listed(asdict(self.calibration)))})")
        return " + ".join(filter(None, terms))
