"""The parts that a column or an array can play, and the names that labs give them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from effdata.formats.units import split_unit


class Role(NamedTuple):
    """`names` are tiers of synonyms, surest first. `hints` are words that only earn a suggestion."""

    meaning: str
    names: tuple[str, ...]
    hints: str = ""


MAIN = {"connectivity": "weights", "tuning": "preferred", "thresholds": "threshold"}
AXIS = {"tuning": "stimulus", "thresholds": "dose"}

_CELLS = (
    "cellid cellname cellnumber neuron neuronid unit unitid fiber fibre fiberid fibreid roi roiid cluster "
    "clusterid spikecluster nodeid"
)
_ANIMALS = "animal animalid subject subjectid monkey mouse mouseid rat fly retina"
_FEATURES = (
    "speed direction dir orientation ori angle frequency freq spatialfrequency sf temporalfrequency tf "
    "disparity"
)
_PREFERRED = " ".join(
    prefix + feature for prefix in ("preferred", "pref", "best", "peak") for feature in _FEATURES.split()
)
_SHOWN = " ".join(prefix + feature for prefix in ("", "stim", "stimulus") for feature in _FEATURES.split())
_RESPONSE = Role(
    "responses",
    ("response", "resp rate firingrate spikerate meanrate meanresponse spikes spikecount nspikes count dff"),
    "response resp rate spikes count",
)
_ERROR = Role("standard errors", ())  # never guessed: an "SE" column may belong to any of the others
_TRIAL = Role(
    "trial numbers", ("trial", "trialid trialnumber repeat repetition rep replicate expid experiment")
)

ROLES: dict[str, dict[str, Role]] = {
    "connectivity": {
        "cell": Role(
            "cells",
            (
                "cell",
                "post postsynaptic postid postname bodyidpost postrootid postptrootid",
                f"{_CELLS} target to",
            ),
            "cell post",
        ),
        "input": Role(
            "inputs",
            (
                "input",
                "inputid inputname pre presynaptic preid prename bodyidpre prerootid preptrootid cone glomerulus",
                "source from",
            ),
            "input pre presynaptic",
        ),
        "weight": Role(
            "weights",
            ("weight", "w strength synapse nsynapses synapsecount syncount count n connectivity adjacency"),
            "weight weights synapse synapses syn strength",
        ),
        "group": Role("groups", ("group", _ANIMALS)),
        "type": Role("cell types", ("type", "celltype class cellclass")),
        "x": Role("cell positions", ("x", "cellx", "centerx centrex x0 rfx centerpointx"), "x azimuth"),
        "y": Role("cell positions", ("y", "celly", "centery centrey y0 rfy centerpointy"), "y elevation"),
        "sigma_x": Role("field sizes", ("sigmax sdx centersdx sigmamajor sdmajor", "sigma"), "width major"),
        "sigma_y": Role("field sizes", ("sigmay sdy centersdy sigmaminor sdminor",), "height minor"),
        "angle": Role("field angles", ("angle theta rotation centerrotationangle",)),
        "amplitude": Role("field amplitudes", ("amplitude",), "gain peak amp"),
        "input_x": Role("input positions", ("inputx", "conex prex")),
        "input_y": Role("input positions", ("inputy", "coney prey")),
    },
    "tuning": {
        "cell": Role("cells", ("cell", _CELLS, "id name"), "cell neuron unit"),
        "preferred": Role(
            "preferred values",
            (
                f"preferred pref preference preferredstimulus prefstim cf bf characteristicfrequency "
                f"centerfrequency centrefrequency bmf {_PREFERRED}",
            ),
            "preferred pref best cf bf",
        ),
        "width": Role(
            "widths", ("width", "fwhm bandwidth bw tuningwidth logwidth"), "width fwhm bandwidth bw"
        ),
        "half_width": Role("half widths", ("halfwidth", "hwhm hwhh"), "hwhm hwhh"),
        "sigma": Role("Gaussian widths", ("sigma", "tuningsigma logsigma"), "sigma"),
        "q": Role("Q factors", ("q", "q3 q10 q20 q40 q10db qerb qfactor"), "q"),
        "octaves": Role(
            "widths in octaves", ("octave", "oct bandwidthoctave widthoctave bwoct"), "octaves oct"
        ),
        "gain": Role("gains", ("gain", "amplitude amp peakrate maxrate rmax peakresponse"), "gain amplitude"),
        "baseline": Role("baselines", ("baseline", "spont spontaneous spontaneousrate spontrate")),
        "error": _ERROR,
        "censored": Role("censoring flags", ("censored",)),
        "tuned": Role("tuned flags", ("tuned",)),
        "group": Role("groups", ("group", _ANIMALS), "animal subject"),
        "stimulus": Role(
            "stimulus values", ("stimulus", f"stim feature0 {_SHOWN}"), f"stimulus stim {_FEATURES}"
        ),
        "response": _RESPONSE,
        "trial": _TRIAL,
        "time": Role("spike times", ("spiketime", "time timestamp t"), "time times"),
        "onset": Role(
            "onsets",
            ("onset", "stimonset stimulusonset onsettime start starttime onsetframe startframe onsetsample"),
            "onset start",
        ),
        "offset": Role(
            "offsets",
            ("offset", "stimoffset stimulusoffset offsettime stop stoptime end endtime offsetframe endframe"),
        ),
    },
    "thresholds": {
        "cell": Role("cells", ("cell", f"{_CELLS} receptor orn", "id name"), "cell neuron unit"),
        "threshold": Role(
            "thresholds",
            ("threshold thresh thr ec50 c50 logec50 log10ec50 logthreshold log10threshold",),
            "threshold thresholds thresh thr ec",
        ),
        "polarity": Role("polarities", ("polarity", "sign onoff")),
        "max_count": Role("spike counts", ("maxcount", "count spikecount maxspikes"), "count"),
        "error": _ERROR,
        "censored": Role("censoring flags", ("censored",)),
        "group": Role("groups", ("group", "odor odour odorant ligand", _ANIMALS), "animal subject"),
        "dose": Role(
            "doses",
            (
                "dose",
                "concentration conc dilution logconcentration logdose",
                "intensity contrast level stimulus",
            ),
            "dose concentration conc",
        ),
        "response": _RESPONSE,
        "trial": _TRIAL,
    },
}

_SYNONYMS = {
    name for kind in ROLES.values() for role in kind.values() for name in " ".join(role.names).split()
}
_LIGAND = re.compile(
    r"(?i)(log\d*)? ?(\[[^\[\]]+\]|\((ant)?agonist\))(,? ?\(?[mµμunp]?M\)?)?"
)  # as Prism writes it
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


def key(name: Any) -> str:
    """A name without its letter case, punctuation or bracketed unit."""
    text = str(name).strip()
    return re.sub(r"[\W_]+", "", _BRACKETS.sub("", text) or text).casefold()


def words(name: Any) -> list[str]:
    """The lower-case words of snake_case, camelCase or plain text."""
    return [word.lower() for word in _WORDS.findall(str(name))]


def tiers(kind: str, role: str, names: Iterable[Any]) -> list[list[Any]]:
    """The names that are synonyms of a role, surest first, without the empty tiers."""
    spelled = [(name, _spellings(str(name), role)) for name in names if is_known(str(name))]
    found = [[name for name, ways in spelled if ways & tier] for tier in _tiers(kind, role)]
    return [tier for tier in found if tier]


@lru_cache(maxsize=2**16)
def is_known(name: str) -> bool:
    """Whether a name could play any role. It spares a wide table a look-up of each heading for each role."""
    return not _SYNONYMS.isdisjoint(_spellings(name, "dose"))


def resembling(kind: str, role: str, names: Iterable[Any]) -> list[Any]:
    """The names that contain a word of the role: enough to suggest them, not to use them."""
    hints = set(ROLES[kind][role].hints.split())
    return [name for name in names if hints.intersection(words(name))]


def unit_in(name: Any) -> str:
    """The unit that a name such as cf_kHz or cf_Hz_log ends with, or nothing."""
    return split_unit(re.sub(r"(?i)_(log\d*|ln)$", "", str(name)))[1]


def names_an_angle(name: Any) -> bool:
    return any(
        word.removesuffix("s") in ("direction", "dir", "orientation", "ori", "angle") for word in words(name)
    )


def says_log(name: Any) -> bool:
    """Whether a name calls its values logarithms."""
    return bool({"log", "ln"}.intersection(words(name)))


@lru_cache
def _tiers(kind: str, role: str) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(tier.split()) for tier in ROLES[kind][role].names)


@lru_cache(maxsize=4096)
def _spellings(name: str, role: str) -> frozenset[str]:
    """A name as it stands, in the singular, and without "values"; also the role's own name before a unit."""
    plain = key(name)
    ways = {plain, plain.removesuffix("s"), plain.removesuffix("values"), plain.removesuffix("value")}
    if _LIGAND.fullmatch(name) and "[" + split_unit(name)[1] + "]" not in name:
        ways.add("concentration")
    if unit := split_unit(name)[1]:
        stem = plain.removesuffix(key(unit)).removesuffix(key(unit.replace("/", "per")))
        if stem == key(role) or role in ("stimulus", "dose", "response", "time", "onset", "offset"):
            ways.add(stem)
    return frozenset(ways)
