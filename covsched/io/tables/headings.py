"""What a table's headings say: a column's role, its unit, and whether it is like its neighbours."""

import re
from collections import Counter
from collections.abc import Sequence

_UNIT = re.compile(r"\s*(?:[(\[](.*?)[)\]]|(?:[ _/]|\bin )(dbm?|dbw|[munp]w|lin(?:ear)?))\s*$", re.IGNORECASE)
_ID = r"([ _.-]?(name|id|index|idx|number|num|no))?\.?"
_ROLES = {
    "user": rf"(users?|ues?|terminals?|devices?|ms|imsi|rnti|names?|rows?){_ID}",
    "beam": rf"((tx|rx|dft|ssb)[ _-]?)?(beams?|ssb|cols?|columns?){_ID}",
    "weight": r"(\w+[ _-])?(weights?|power|pwr|value|gain|rsrp|rssi?|energy|zeta|ζ|w)",
    "source": r"source|src|from|u|i|node[ _]?(1|a)|tail",
    "target": r"target|dst|dest|destination|to|v|j|node[ _]?(2|b)|head",
    # Any heading over the rows' names.
    "names": r"(users?|ues?|terminals?|devices?|imsi|rnti|names?|ids?|index|idx|nodes?|labels?|rows?|no|nr|#|"
    rf"unnamed: 0){_ID}(\s*[/\\].*)?",
    "index": r"|index|unnamed: 0|#",
    "summary": r"(grand |sub)?totals?:?|sum:?|summe|gesamt|average|mean",
    "network": rf"(cell|sector|site|station|bs|gnb|pci|drop|run|trial){_ID}",
    "other": r"t|time.*|date.*|slot|frame|lat.*|lon.*|alt.*|(pos\w*[ _]?)?[xyz]|pos.*|[xyz][ _].*|"
    r"dist.*|height|speed|snr|sinr|cqi|azimuth|elevation|angle|aoa|freq.*|path[ _]?loss|los|indoor",
    "a user": r"(ue|user|terminal)[ _#-]*\d+",
    "a beam": r"(beam|ssb)[ _#-]*\d+",
}
_PATTERNS = {role: re.compile(pattern, re.IGNORECASE) for role, pattern in _ROLES.items()}
_DECIBELS = re.compile(r"(?<![a-z])(db[miw]?|decibels?)(?![a-z0-9])", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_COMPLEX_PARTS = ({"re", "im"}, {"real", "imag"}, {"real", "imaginary"}, {"i", "q"})
_NOT_POWERS = {"id", "idx", "index", "phase", "arg", "angle", "aoa", "delay", "snr", "sinr", "rsrq", "std"}


def has_role(heading: str, role: str) -> bool:
    bare = _UNIT.sub("", heading) if heading[:1] not in "([" else heading
    return any(_PATTERNS[role].fullmatch(text) for text in (bare, bare.lstrip("# ") or bare))


def columns_with(headings: Sequence[str], role: str) -> list[int]:
    return [index for index, heading in enumerate(headings) if has_role(heading, role)]


def says_decibels(text: str) -> bool:
    return bool(_DECIBELS.search(text))


def _stem(heading: str) -> str:
    return re.sub(r"[-+−]?[\d.]+", "0", heading.lower().lstrip("# "))


def headings_match(headings: Sequence[str]) -> bool:
    """Whether headings differ only in their numbers, as b0, b1, b2 do."""
    return len(headings) > 1 and len(set(map(_stem, headings))) == 1


def _telling_words(headings: Sequence[str]) -> list[set[str]]:
    """Each heading's words, less those that all of them share."""
    words = [{word.lower() for word in _WORD.findall(heading)} for heading in headings]
    shared = set.intersection(*words)
    return [own - shared for own in words]


def names_complex_parts(headings: Sequence[str]) -> bool:
    """Whether half of the columns are real parts, and the others imaginary, as in h0_re, h0_im."""
    words = _telling_words(headings)
    return any(
        all(2 * sum(part in own for own in words) == len(words) for part in parts) for parts in _COMPLEX_PARTS
    )


def odd_headings(headings: Sequence[str]) -> list[str]:
    """Those that seem not to name beams: alone beside a numbered family, of another unit, or known words."""
    stems = Counter(map(_stem, headings))
    has_family = any(count > 1 and "0" in stem for stem, count in stems.items())
    units = [
        (found[1] or found[2]).lower() if (found := _UNIT.search(heading)) else "" for heading in headings
    ]
    usual = Counter(map(_stem, units)).most_common(1)[0][0]
    is_alphabet = all(len(heading) == 1 for heading in headings)
    return [
        heading
        for heading, unit, words in zip(headings, units, _telling_words(headings), strict=True)
        if (has_family and stems[_stem(heading)] == 1)
        or words & _NOT_POWERS
        or _stem(unit) != usual
        or (not is_alphabet and any(has_role(heading, role) for role in ("other", "network", "names")))
    ]
