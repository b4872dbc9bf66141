"""The name of a function in Numba's cache must change with every file that its code can come from."""

import pytest

from gpusim._base import jit

SOURCES = {
    "engine/step.py": "from . import (\n    rules,\n    scan,\n)\nfrom ..layout import PAGE\n",
    "engine/scan.py": "from .step import advance\n",
    "engine/rules/__init__.py": "from .exact import find\n",
    "engine/rules/exact.py": "find = 1\n",
    "engine/host.py": "from .step import advance\n",
    "layout.py": "PAGE = 512\n",
}


def digest(folder, changed=None):
    for name, text in SOURCES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + ("# changed\n" if name == changed else ""), "utf-8")
    return jit._digest(folder / "engine/step.py")


@pytest.mark.parametrize("changed", SOURCES)
def test_the_cache_follows_imports_and_nothing_else(tmp_path, changed):
    is_imported = changed != "engine/host.py"
    assert (digest(tmp_path / "before") != digest(tmp_path / "after", changed)) == is_imported
