"""The sections of a study file, the keys that each may have, and what an unknown key probably means."""

import difflib
import re

from ..._base.model import Parameter, parameters
from ..._model import MODELS

# Where several models have a parameter of one name, this holds the first model's.
PARAMETERS: dict[str, Parameter] = {}
for _kind in MODELS.values():
    for _name, _parameter in parameters(_kind).items():
        PARAMETERS.setdefault(_name, _parameter)

_SETTINGS = ("realizations", "t_burn", "t_end", "chi0", "seed", "backend", "workers", "samples", "device")
_RECORDING = ("start", "snapshots", "counts")
_OPTIONS = dict.fromkeys(name for kind in MODELS.values() for name in kind._about.options)
SECTIONS = {
    "model": ("kind", *PARAMETERS),
    "run": (*_SETTINGS, *_RECORDING, *_OPTIONS),
    "grid": (*PARAMETERS, "chi0"),
}
RANGE = ("start", "stop", "count")

# Users try these words for the keys, and no likeness of spelling would find them.
_SYNONYMS = {
    "particles": "n",
    "runs": "realizations",
    "name": "kind",
    "type": "kind",
    "model": "kind",
    "sweep": "grid",
    "num": "count",
    "step": "count",
    "from": "start",
    "end": "stop",
    "to": "stop",
}
_SYNONYMS |= {parameter.symbol.lower(): name for name, parameter in PARAMETERS.items()}


def plain(key: str) -> str:
    """Return a key in small letters and with underscores. Linked names, as in "n, threshold", lose their spaces."""
    return ",".join(part.strip() for part in key.lower().replace("-", "_").split(","))


def is_shape(name: str) -> bool:
    return name in PARAMETERS and PARAMETERS[name].shape


def is_whole(key: str) -> bool:
    """Return whether all values of a key are whole numbers. The key may link several parameters."""
    names = re.sub(r"""["']""", "", key).split(",")
    return all(name in PARAMETERS and PARAMETERS[name].whole for name in names)


def advice_on(name: str, allowed: tuple[str, ...]) -> str:
    """Return what to do about a key that is not among the `allowed` ones."""
    if allowed != RANGE:
        for section, keys in SECTIONS.items():
            if name in keys:
                return f"it belongs in [{section}]"
    if _SYNONYMS.get(name) in allowed:
        return f"did you mean {_SYNONYMS[name]}?"
    similar = difflib.get_close_matches(name[:50], allowed, 1)
    if similar:
        return f"did you mean {similar[0]}?"
    return f"choose from {', '.join(allowed)}"
