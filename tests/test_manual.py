"""The examples in the README, the docs and the notebooks run."""

import re
import shlex

import pytest
from support import ROOT, cli

import gpusim
from gpusim import _cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?<!<!-- not run -->\n)```(python|sh|toml)\n(.*?)```", re.S)


@pytest.mark.filterwarnings("error:.*mean trips")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(here, page):
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            (here / "study.toml").write_text(code)
        else:
            for line in code.splitlines():
                command, *words = shlex.split(line, comments=True)
                assert command == "gpusim" and cli(*words).status == 0, line


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_the_reference_has_every_public_name_and_flag():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    names = [*gpusim.__all__, *gpusim.theory.__all__, *gpusim.plot.__all__, *gpusim.graphs.__all__]
    names += _cli.gpusim.commands
    names += [name for name in vars(gpusim.Ehrenfest) if name[0] != "_"]
    names += [
        max(flag.opts, key=len) for c in _cli.gpusim.commands.values() for flag in c.params if flag.opts[0][0] == "-"
    ]
    assert [name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", text)] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/[0-9]*.ipynb")), ids=lambda path: path.name)
def test_notebooks(here, compiled, path):
    nbclient = pytest.importorskip("nbclient", reason="the extra 'dev' is not installed")
    import nbformat

    notebook = nbformat.read(path, 4)
    assert not re.search(r"gpusim\._|from gpusim.* _", "".join(cell.source for cell in notebook.cells))
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": here}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    for widgets in notebook.metadata.get("widgets", {}).values():  # a widget keeps its outputs, and its errors
        outputs += [output for widget in widgets["state"].values() for output in widget["state"].get("outputs", [])]
    assert not [output for output in outputs if output["output_type"] == "error"]
    assert not [output for output in outputs if "mean trips" in output.get("text", "")]
    assert any("image/png" in output.get("data", {}) for output in outputs)
