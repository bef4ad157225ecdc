"""What a table's headings say: a column's role, its unit, and whether it is like its neighbours."""

import re
from collections import Counter
from collections.abc import Sequence

from covsched.problems.summaries import PERHAPS_SUMMARY_NAME, SUMMARY_NAME

_UNIT = re.compile(r"\s*(?:[(\[](.*?)[)\]]|(?:[ _/]|\bin )(dbm?|dbw|[munp]w|lin(?:ear)?))\s*$", re.IGNORECASE)
_ID = r"([ _.-]?(name|id|index|idx|number|num|no))?\.?"
_COORDINATE = (
    r"lat(itude)?|lon(g|gitude)?|lng|alt(itude)?|(p|pos|coord|utm)?[xyz](pos|coord)?|easting|northing|"
    r"gps.*|latitud(ine)?|longitud(ine)?|"
    r"(breiten|längen)grad|breite|länge|rechtswert|hochwert|широта|долгота|[经纬緯経]度"
)
#: For each role that a heading may have, a regular expression of the headings that have it.
_ROLES = {
    "user": rf"(users?|ues?|terminals?|devices?|ms|imsi|rnti|names?|rows?){_ID}",
    "beam": rf"((tx|rx|dft|ssb)[ _-]?)?(beams?|ssb|cols?|columns?){_ID}(\s*[/\\].*)?",
    "weight": r"(.*[ _-])?(weights?|power|pwr|val(ue)?|gain|rsrp|rssi?|energy|zeta|ζ|w)",
    "edge weight": r"(edge[ _]?)?(weight|wt|cost|capacity|strength|interference|gewicht|poids|peso)",
    "source": r"source|src|from|u|i|node[ _]?(1|a)|tail",
    "target": r"target|dst|dest|destination|to|v|j|node[ _]?(2|b)|head",
    "result": r"(.*[ _-])?(optim(um|a|al)|opt|best([ _-]?known)?|bound|value|cut|objective|m(in|ax)imum)",
    # Any heading over the rows' names.
    "names": r"(users?|ues?|terminals?|devices?|imsi|rnti|names?|ids?|index|idx|nodes?|labels?|rows?|no|nr|#|"
    rf"unnamed: 0){_ID}(\s*[/\\].*)?",
    # The columns of a table of side constraints.
    "member": rf"(members?|users?|ues?|nodes?|vertex|sites?|names?|id|first|second|a){_ID}[ _]?[12ab]?",
    "group": r"group|label|pilot|colou?r|channel|frequency",
    "index": r"|index|unnamed: 0|#",
    "summary": SUMMARY_NAME,
    "perhaps a summary": PERHAPS_SUMMARY_NAME,
    "network": rf"(cell|sector|site|station|bs|gnb|pci|drop|run|trial){_ID}",
    # Headings that name no power, perhaps with a unit.
    "other": r"(t|time(stamp)?|date|year|slot|frame|height|si?nr|cqi|azimuth|elevation|angle|aoa|"
    rf"freq(uency)?|los|indoor|dist(ance)?|best[ _]?(beam|ap)|{_COORDINATE})"
    r"([ _](k?m|m?s|deg|rad|[kmg]?hz|to[ _].*))?",
    "an id": r"(.*[ _])?(id|idx|index|no\.?|nr\.?|#)|unnamed: \d+|user|ue|imsi|rnti",
    "coordinate": _COORDINATE,
    "beside a power": r"id|idx|index|time|si?nr|rsrq|cqi|ang(le)?|azimuth|elevation|aoa|phase|delay|"
    r"dist(ance)?",
    "no power": r"(.*[^a-z])?((path.?)?loss(es)?|pl|attenuation|pfadverlust|dämpfung|phase|delay|dist(ance)?)"
    r"([^a-z].*)?",
    "a list of users": r"users?|ues?|candidates?",
    "one user": r"(ue?|user|terminal)[ _#-]*\d+|(ue|user|terminal)[ _]\w",
    "one beam": r"(b|beam|ssb)[ _#-]*\d+|(beam|ssb)[ _]\w",
    "access point": rf"(aps?|access[ _]?points?|bs|stations?){_ID}(\s*[/\\].*)?",
    "one access point": r"(ap|access[ _]?point|bs|rru|trp)[ _#-]*\d+",
}
_PATTERNS = {role: re.compile(pattern, re.IGNORECASE) for role, pattern in _ROLES.items()}
_DECIBELS = re.compile(r"(?<![a-z.])(db[miw]?|decibels?)(?![a-z0-9])", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_NO_BEAM = ("other", "network", "an id", "summary")
_COMPLEX_PARTS = ({"re", "im"}, {"real", "imag"}, {"real", "imaginary"}, {"i", "q"})


def has_role(heading: str, *roles: str) -> bool:
    """Return whether a heading, without its unit or a leading #, matches any of these keys of `_ROLES`."""
    bare = _UNIT.sub("", heading) if heading[:1] not in "([" else heading
    return any(
        _PATTERNS[role].fullmatch(text) for role in roles for text in (bare, bare.lstrip("# ") or bare)
    )


def columns_with(headings: Sequence[str], role: str) -> list[int]:
    """Return the positions of the headings that have a role."""
    return [index for index, heading in enumerate(headings) if has_role(heading, role)]


def says_decibels(text: str) -> bool:
    """Return whether a text mentions dB, dBm or the like."""
    return bool(_DECIBELS.search(text))


def stem(heading: str) -> str:
    """Return a heading in lower case with each number replaced by 0, so that b1 and B12 have one stem."""
    return re.sub(r"[-+−]?[\d.]+", "0", heading.lower().lstrip("# "))


def headings_match(headings: Sequence[str]) -> bool:
    """Return whether the headings differ only in their numbers, as b0, b1, b2 do."""
    return len(headings) > 1 and len(set(map(stem, headings))) == 1


def _distinctive_words(headings: Sequence[str]) -> list[set[str]]:
    """Return each heading's words, less those that all of them share."""
    words = [{word.lower() for word in _WORD.findall(heading)} for heading in headings]
    shared = set.intersection(*words or [set()])
    return [own - shared for own in words]


def names_complex_parts(headings: Sequence[str]) -> bool:
    """Return whether half of the columns are real parts and half imaginary, as in h0_re, h0_im."""
    counts = Counter(word for own in _distinctive_words(headings) for word in own)
    return any(all(2 * counts[part] == len(headings) for part in parts) for parts in _COMPLEX_PARTS)


def unnumbered_names(names: Sequence[str]) -> list[int]:
    """Return the positions of the names without a number, if others form a family such as b0, b1, b2."""
    unnumbered = [index for index, name in enumerate(names) if "0" not in stem(name)]
    family = max(Counter(stem(name) for name in names if "0" in stem(name)).values(), default=0)
    return unnumbered if family > 2 or 2 == family >= len(unnumbered) else []


def odd_columns(headings: Sequence[str]) -> list[int]:
    """Return the positions of the headings that seem to name no beam.

    Such a heading is known to mean something else, as a coordinate does, or stands outside a numbered family.
    """
    letters = "".join(headings).lower()
    if headings_match(headings) or (letters in "abcdefghijklmnopqrstuvwxyz" and letters[:1] != "x"):
        return []
    words = _distinctive_words(headings)
    is_power = [any(has_role(word, "weight") for word in own if len(word) > 1) for own in words]
    n_coordinates = sum(has_role(word, "coordinate") for word in set().union(*words))
    odd = unnumbered_names(headings)
    for index, heading in enumerate(headings):
        roles = ["coordinate"] * (n_coordinates > 1 and not has_role(heading, "one beam"))
        if re.search(r"\d", heading):  # one of several measures of a beam, as phase2 is beside power2
            roles.append("beside a power")
            odd += [index] * (any(is_power) and not is_power[index])
        has_odd_word = not is_power[index] and any(has_role(word, *roles) for word in words[index])
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)  # as in userId
        if has_odd_word or any(has_role(text, *_NO_BEAM) for text in (heading, spaced)):
            odd.append(index)
    return odd
