"""What the headings of a catalogue of stars mean."""

import re
from typing import NamedTuple

from gce.io.sheet import by_aliases, plain
from gce.nuclides import STABLE


class Heading(NamedTuple):
    """`quantity` is a ratio such as Mg_Fe, A_Mg for 12 + log(Mg/H), or a word such as age.

    Of a quantity's variants, such as its ionisation stages, the first in sorted order is preferred.
    """

    quantity: str
    variant: str = ""
    role: str = "value"

    def __str__(self) -> str:
        return f"{self.quantity}:{self.role}|{self.variant}"

    @classmethod
    def from_name(cls, name: str) -> "Heading":
        quantity, role, variant = re.split("[:|]", name)
        return cls(quantity, variant, role)


_SYMBOLS = {symbol.lower(): symbol for symbol in STABLE}
_STAGES = {"": "", "I": "1", "II": "2", "III": "3", "1": "1", "2": "2"}
_MIXTURES = {"alpha": "alpha", "alp": "alpha", "alf": "alpha", "a": "alpha", "α": "alpha", "m": "M", "me": "M"}
# In order of preference. A bare R or z counts only with a unit of length, since both also name magnitudes.
_WORDS = {
    "age": "age agegyr agemyr ageyr agebstep",
    "log_age": "logage log10age lgage logagegyr logageyr",
    "radius": "rgal galr rgc galactocentricradius rrzphi radius rg r",
    "height": "height zgal galz zgc zrzphi z",
    "weight": "weight weights",
    "flag_sp": "flagsp",
    "ASPCAPFLAG": "aspcapflag aflag",
}
_RANKED = {
    word: Heading(quantity, f"{rank} {word}")
    for quantity, words in _WORDS.items()
    for rank, word in enumerate(words.split())
}
_GAS_PHASE = by_aliases(
    **{f"A_{one}": f"log{one}H 12log{one}H log{one}H12" for one in ("C", "N", "O", "Ne", "S", "Ar")}
)
_ERROR = r"(?:e|err|error|errors|sig|sigma|unc|uncertainty|std|sd)"
_LOW, _HIGH = r"(?:lo|low|lower|m|minus|down|neg|l)", r"(?:hi|high|upper|p|plus|up|pos|u)"
# Each pattern leaves the name of the column that it belongs to. Case matters only to the labels of CDS.
_ROLES = [
    (role, re.compile(pattern, re.I))
    for role, pattern in (
        ("error below", rf"(.+?)[ _-]*(?:{_ERROR}_?{_LOW}|_{_LOW}_?{_ERROR})|{_ERROR}_?{_LOW}_(.+)"),
        ("error above", rf"(.+?)[ _-]*(?:{_ERROR}_?{_HIGH}|_{_HIGH}_?{_ERROR})|{_ERROR}_?{_HIGH}_(.+)|(?-i:E)_(.+)"),
        ("error", rf"{_ERROR}(?:[ _]|(?=[\[(]))(.+)|(.+?)(?:[ _-]{_ERROR}|err|error)|(?-i:e|σ)(.+)"),
        ("upper limit", r"(?:ul|uplim)_(.+)|(.+?)[ _](?:ul|uplim|upper_?limit)"),
        ("lower limit", r"(?:ll|lolim)_(.+)|(.+?)[ _](?:ll|lolim|lower_?limit)"),
        ("limit", r"(?:l|lim|limit)_(.+)|(.+?)[ _](?:lim|limit)"),
        ("flag", r"(?:flag|(?-i:f))_(.+)|(.+?)[ _]flag"),
        ("low", r"(?-i:b)_(.+?)1?|(.+?)[ _](?:lo|low|lower|p?16|minus)"),
        ("high", r"(?-i:B)_(.+?)1?|(.+?)[ _](?:hi|high|up|upper|p?84|plus)"),
    )
]


def meaning(heading: str) -> Heading | None:
    # VizieR's FITS files spell [Fe/H] as __Fe_H_.
    heading = re.sub(r"__([A-Za-z]+)_([A-Za-z]+)_$", r"_[\1/\2]", heading.strip()).lstrip("_")
    if found := _value(heading):
        return found
    for role, pattern in _ROLES:
        if (parts := pattern.fullmatch(heading)) and (found := _value(next(filter(None, parts.groups())))):
            return found._replace(role=role)
    return None


def ratio_parts(name: str) -> tuple[str, str] | None:
    """The two elements of "Mg_Fe", "Mg/Fe" or "[Mg/Fe]"."""
    parts = re.fullmatch(r"\[?([A-Z][a-z]?)[_/]([A-Z][a-z]?)\]?", name.strip())
    return (parts[1], parts[2]) if parts and parts[1] != parts[2] else None


def _value(heading: str) -> Heading | None:
    # Brackets after a word hold its unit, and E_z is an energy or an error.
    is_word = re.fullmatch(r"[A-Za-z]\w*(?: \w+)*|log(?:10)?\(age\)", heading, re.I)
    if is_word and plain(heading) in _RANKED:
        return _RANKED[plain(heading)]
    if not re.search(r"\[", heading) and (name := _GAS_PHASE(heading)) and not heading.lower().startswith("a"):
        return Heading(name)
    return _logarithmic_abundance(heading) or _ratio(heading)


def _logarithmic_abundance(heading: str) -> Heading | None:
    parts = re.fullmatch(
        r"(a|(?:log[ _]?)?(?:eps(?:ilon)?|ε)|loge)[ _]?(?:\(([\w ]+)\)|((?<=[ _sε])[\w ]+))", heading, re.I
    )
    species = parts and _species(parts[2] or parts[3], heading)
    if not parts or not species or species[0] in ("alpha", "M", "H"):
        return None
    # A_V and its like are extinctions, and a_fe is [α/Fe].
    if parts[1] in "aA" and (species[0] in "UBVIYKW" or heading in ("a_fe", "a_Fe")):
        return None
    return Heading(f"A_{species[0]}", species[1])


def _ratio(heading: str) -> Heading | None:
    in_brackets = re.fullmatch(r"\[([\w ]+)/([\w ]+)\]", heading)
    parts = in_brackets or re.fullmatch(r"([^\W_]+(?: I+)?)[_/ -]([^\W_]+)", heading)
    parts = parts or re.fullmatch(r"(\w+?)(fe|(?-i:H))|(fe|me?|mg|o)(h)|(alpha)(m)", heading, re.I)
    if not parts:
        return None
    above, below = (part for part in parts.groups() if part)
    top, bottom = _species(above, heading), _species(below, heading)
    if not top or not bottom or top[0] in (bottom[0], "H") or bottom[0] == "alpha":
        return None
    if not in_brackets:
        # Not the colours B_V and V-H, S/N, or the o_Fe and n_Fe of CDS, which count lines and hold notes.
        is_usual = (top[0] in ("C", "N", "O", "S", "M") and (top[0], bottom[0]) != ("S", "N")) or (
            top[0] in ("F", "P", "K", "V", "Y", "alpha") and heading[1:].upper() in ("_H", "/H", "_M")
        )
        is_letters = len(above) == len(below) == 1 and not is_usual
        is_molecule = heading in ("CH", "NH", "SH")
        is_label = len(above) == 1 and above.islower() and not below.islower() and top[0] != "alpha"
        if is_letters or is_molecule or is_label or (heading[0] in "bB" and len(above) == 1):
            return None
    if (bottom[0] == "M" and top[0] != "alpha") or (top[0] == "M" and bottom[0] != "H"):
        return None
    if top[0] == "alpha" and bottom[0] not in ("Fe", "M", "H"):
        return None
    return Heading(f"{top[0]}_{bottom[0]}", f"{top[1]} {bottom[1]}".rstrip())


def _species(word: str, heading: str) -> tuple[str, str] | None:
    """An element and its stage. "SI" is S I beside lower-case letters, and silicon in a heading of capitals."""
    word = word.replace(" ", "")
    if word.lower() in _MIXTURES:
        return _MIXTURES[word.lower()], ""
    for exact in (True, False) if not heading.isupper() else (False,):
        for length in (2, 1):
            symbol, stage = _SYMBOLS.get(word[:length].lower()), _STAGES.get(word[length:].upper())
            if symbol and stage is not None and (not exact or symbol == word[:length]):
                return symbol, stage
    return None
