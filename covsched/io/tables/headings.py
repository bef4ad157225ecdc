"""What a table's headings say: a column's role, its unit, and whether it is like its neighbours."""

import re
from collections import Counter
from collections.abc import Sequence

_UNIT = re.compile(r"\s*(?:[(\[](.*?)[)\]]|(?:[ _/]|\bin )(dbm?|dbw|[munp]w|lin(?:ear)?))\s*$", re.IGNORECASE)
_ID = r"([ _.-]?(name|id|index|idx|number|num|no))?\.?"
_ROLES = {
    "user": rf"(users?|ues?|terminals?|devices?|ms|imsi|rnti|names?|rows?){_ID}",
    "beam": rf"((tx|rx|dft|ssb)[ _-]?)?(beams?|ssb|cols?|columns?){_ID}(\s*[/\\].*)?",
    "weight": r"(.*[ _-])?(weights?|power|pwr|val(ue)?|gain|rsrp|rssi?|energy|zeta|ζ|w)",
    "source": r"source|src|from|u|i|node[ _]?(1|a)|tail",
    "target": r"target|dst|dest|destination|to|v|j|node[ _]?(2|b)|head",
    # Any heading over the rows' names.
    "names": r"(users?|ues?|terminals?|devices?|imsi|rnti|names?|ids?|index|idx|nodes?|labels?|rows?|no|nr|#|"
    rf"unnamed: 0){_ID}(\s*[/\\].*)?",
    "index": r"|index|unnamed: 0|#",
    "summary": r"(grand |sub)?totals?:?|sum:?|summe|gesamt|average|mean",
    "network": rf"(cell|sector|site|station|bs|gnb|pci|drop|run|trial){_ID}",
    "other": r"t|time(stamp)?|date|slot|frame|lat(itude)?|lon(gitude)?|alt(itude)?|(pos[ _]?)?[xyz]|"
    r"height|speed|dist(ance)?|si?nr|cqi|azimuth|elevation|angle|aoa|freq(uency)?|los|indoor",
    "no power": r"(.*[^a-z])?(path.?loss|pl|phase|delay|dist(ance)?)([^a-z].*)?",
    "a user": r"(ue|user|terminal)([ _#-]*\d+|[ _]\w)",
    "a beam": r"(beam|ssb)([ _#-]*\d+|[ _]\w)",
}
_PATTERNS = {role: re.compile(pattern, re.IGNORECASE) for role, pattern in _ROLES.items()}
_DECIBELS = re.compile(r"(?<![a-z.])(db[miw]?|decibels?)(?![a-z0-9])", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_COMPLEX_PARTS = ({"re", "im"}, {"real", "imag"}, {"real", "imaginary"}, {"i", "q"})


def has_role(heading: str, *roles: str) -> bool:
    bare = _UNIT.sub("", heading) if heading[:1] not in "([" else heading
    return any(
        _PATTERNS[role].fullmatch(text) for role in roles for text in (bare, bare.lstrip("# ") or bare)
    )


def columns_with(headings: Sequence[str], role: str) -> list[int]:
    return [index for index, heading in enumerate(headings) if has_role(heading, role)]


def says_decibels(text: str, is_heading: bool = True) -> bool:
    return bool(_DECIBELS.search(text)) and (is_heading or not re.search(r"\d\s*db", text, re.IGNORECASE))


def stem(heading: str) -> str:
    return re.sub(r"[-+−]?[\d.]+", "0", heading.lower().lstrip("# "))


def headings_match(headings: Sequence[str]) -> bool:
    """Whether headings differ only in their numbers, as b0, b1, b2 do."""
    return len(headings) > 1 and len(set(map(stem, headings))) == 1


def _telling_words(headings: Sequence[str]) -> list[set[str]]:
    """Each heading's words, less those that all of them share."""
    words = [{word.lower() for word in _WORD.findall(heading)} for heading in headings]
    shared = set.intersection(*words or [set()])
    return [own - shared for own in words]


def names_complex_parts(headings: Sequence[str]) -> bool:
    """Whether half of the columns are real parts, and the others imaginary, as in h0_re, h0_im."""
    counts = Counter(word for own in _telling_words(headings) for word in own)
    return any(all(2 * counts[part] == len(headings) for part in parts) for parts in _COMPLEX_PARTS)


def is_no_power(heading: str) -> bool:
    """Whether it names something else, such as a time or, as in bus1_lat and x2, a coordinate."""
    if has_role(heading, "other", "network", "names", "summary"):
        return True
    words = _WORD.findall(_UNIT.sub("", heading))
    return not _names_a_power(heading) and any(has_role(word, "other") for word in words)


def _names_a_power(heading: str) -> bool:
    return any(has_role(word, "weight") for word in _WORD.findall(heading) if len(word) > 1)


def odd_columns(headings: Sequence[str]) -> list[int]:
    """Those that seem not to name beams: known for something else, or outside the largest numbered family."""
    if headings_match(headings) or "".join(headings).lower() in "abcdefghijklmnopqrstuvwxyz":
        return []
    words = _telling_words(headings)
    known = [index for index, heading in enumerate(headings) if is_no_power(heading)]
    stems = Counter(stem(heading) for index, heading in enumerate(headings) if index not in known)
    family = next((name for name, count in stems.most_common() if count > 1 and "0" in name), None)

    def is_stranger(index: int) -> bool:
        own = stem(headings[index])
        if family in (None, own) or (_names_a_power(headings[index]) and _names_a_power(family or "")):
            return False
        # A second family that differs by a letter, as H0, H1, V0, V1 do, is beams too.
        return stems[own] == 1 or any(len(word) > 1 for word in words[index])

    return [index for index in range(len(headings)) if index in known or is_stranger(index)]
