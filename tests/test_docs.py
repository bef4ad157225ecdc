"""The docs' examples run, their links lead somewhere, and their witnesses are valid."""

import csv
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, posix_only, run_here

import covsched
from covsched.settings.study import RUN_KEYS, SETTING_KEYS

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


@posix_only
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[] if page.stem == "README" else pytest.mark.slow)
        for page in PAGES
        if re.search("```(python|bash)", page.read_text("utf-8"))
    ],
)
def test_examples_run(page, monkeypatch, capsys):
    """``python`` and ``bash`` blocks run in order. A block that starts with a file's name is that file.

    A ``text`` block is what the block before it printed.
    """
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.syspath_prepend(Path.cwd())
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if named := re.match(r"# (\w+\.\w+)\n", code):
            Path(named[1]).write_text(code)
        elif language == "csv":
            Path("weights.csv").write_text(code)
        elif language == "python":
            capsys.readouterr()
            exec(code, names)
        elif language == "text":
            assert capsys.readouterr().out == code
        elif language == "bash":
            for done in run_block(code):
                assert done.returncode == 0, done.stdout + done.stderr


def run_block(code):
    """A block of our own commands alone needs no shell."""
    commands = [shlex.split(line, comments=True) for line in code.splitlines()]
    if all(words[:1] == ["covsched"] for words in commands) and not re.search(r"[$|>;&]", code):
        return [run_here(*words[1:]) for words in commands]
    return [subprocess.run(["bash", "-ec", code], capture_output=True, text=True)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_key_is_described_and_every_page_listed():
    studies, index = ((DOCS / name).read_text("utf-8") for name in ("reference/studies.md", "index.md"))
    assert [key for key in (*RUN_KEYS, *SETTING_KEYS) if f"`{key}`" not in studies] == []
    assert {f"({page.relative_to(DOCS).as_posix()})" in index for page in DOCS.glob("*/*.md")} == {True}


def test_every_public_name_is_on_some_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in covsched.__all__ if not re.search(rf"(`|covsched\.){name}\b", text)] == []


def test_every_figure_and_table_is_on_some_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [
        path.name
        for folder in ("figures", "tables")
        for path in (DOCS / folder).iterdir()
        if f"/{path.name})" not in text
    ] == []


def test_every_table_names_its_run_and_a_script_that_exists():
    with (DOCS / "tables" / "runs.csv").open(encoding="utf-8") as file:
        commands = {row["Table"]: row["Command"] for row in csv.DictReader(file)}
    assert {*commands, "runs"} == {path.stem for path in (DOCS / "tables").iterdir()}
    for command in commands.values():
        script = ROOT.joinpath(*command.split()[2].split("."))
        assert script.with_suffix(".py").exists() or (script / "__main__.py").exists()


def test_the_citation_is_of_this_version():
    assert f"\nversion: {covsched.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.slow
def test_the_notebook_shows_one_picture_and_its_tables(monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason='the "dev" extra is not installed')
    nbformat = pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbclient.execute(nbformat.read(DOCS / "examples" / "own_scheduler.ipynb", 4))
    shown = [
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind in output.get("data", ())
    ]
    assert (shown.count("image/png"), shown.count("text/html")) == (1, 2)


@pytest.mark.parametrize(
    "name",
    ["theorem-1", "theorem-1-no-fill", "theorem-2-reciprocal", "theorem-2-reciprocal-one-group", "max-cut"],
)
def test_the_published_witnesses_are_valid(name):
    assert covsched.check(DOCS / "witnesses" / f"{name}.json", rerun=True).valid


def test_every_public_function_documents_its_arguments_and_its_result():
    lacking = []
    for name in covsched.__all__:
        if inspect.isfunction(function := getattr(covsched, name)):
            signature, text = inspect.signature(function), inspect.getdoc(function)
            described = ", ".join(re.findall(r"(?m)^    (\w[\w, ]*):", text)).split(", ")
            lacking += [f"{name}({key})" for key in signature.parameters if key not in described]
            if signature.return_annotation is not None and "Returns:" not in text:
                lacking.append(f"{name}'s result")
    assert lacking == []
