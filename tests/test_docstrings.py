"""Each public function and class has a whole docstring, whose example runs."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytest

import gpusim


def public_objects():
    """Return each public function, class and method, by the name under which users reach it."""
    found = {}
    for name in gpusim.__all__:
        member = getattr(gpusim, name)
        if inspect.ismodule(member):
            found |= {f"{name}.{inner}": getattr(member, inner) for inner in member.__all__}
        elif callable(member):
            found[name] = member
    for name, kind in list(found.items()):
        if inspect.isclass(kind):
            methods = [inner for inner in vars(kind) if inner[0] != "_" and inspect.isroutine(getattr(kind, inner))]
            found |= {f"{name}.{inner}": getattr(kind, inner) for inner in methods if callable(getattr(kind, inner))}
    return found


PUBLIC = public_objects()


def sections(docstring):
    """Return the text of each section of a docstring in NumPy's style, with the summary under ""."""
    summary, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return {"": summary} | dict(zip(parts[::2], parts[1::2], strict=True))


def described_parameters(text):
    """Return the entry of each parameter that a section Parameters describes. One entry may serve several."""
    entries = {}
    for entry in re.finditer(r"^(\S[^:\n]*?)( : .*)?\n((?: +.*\n|\n(?= ))+)", text + "\n", re.MULTILINE):
        entries |= dict.fromkeys(re.findall(r"\w+", entry[1]), entry[0])
    return entries


def signature_of(member):
    if inspect.isclass(member) and issubclass(member, Exception):
        return {}
    return {name: value for name, value in inspect.signature(member).parameters.items() if name != "self"}


def faults(member):
    """Return what a docstring lacks."""
    found = sections(inspect.getdoc(member) or "")
    entries = described_parameters(found.get("Parameters", "") + found.get("Other Parameters", ""))
    lacking = []
    if not found[""].strip():
        lacking.append("a summary")
    for name, parameter in signature_of(member).items():
        has_default = parameter.default is not inspect.Parameter.empty
        if name not in entries:
            lacking.append(f"the parameter {name}")
        elif has_default and not re.search("default|optional", entries[name], re.IGNORECASE):
            lacking.append(f"the default of {name}")
    if not inspect.isclass(member) and "Returns" not in found:
        lacking.append("Returns")
    if ">>> " not in found.get("Examples", ""):
        lacking.append("an example")
    return lacking


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_whole(name):
    assert faults(PUBLIC[name]) == []


def test_a_docstring_that_lacks_something_is_noticed():
    def flight(angle, steps=3, radius=1.0):
        """Fly.

        Parameters
        ----------
        steps : int
            The number of steps, for any angle.
        radius : float, default 1.0
            The radius.
        """

    assert faults(flight) == ["the parameter angle", "the default of steps", "Returns", "an example"]


@pytest.mark.filterwarnings("error:.*mean trips")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(here, name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]) or "", {}, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(example, out=report.append)
    plt.close("all")
    assert outcome.attempted and not outcome.failed, "".join(report)
