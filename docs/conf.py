"""Builds the manual's site from the Markdown here, the docstrings, the commands' help and the changelog."""

import contextlib
import inspect
import io
import os
import re
from pathlib import Path
from unittest import mock

from docutils import nodes
from latex2mathml.converter import convert

import covsched
from covsched.cli.arguments import COMMANDS
from covsched.cli.main import build_parser

project = html_title = "covsched"
release = covsched.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# Formulas are written as a repository's Markdown view takes them: $...$, and fences of the language math.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["formulas.css"]
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
default_role = "py:obj"
highlight_language = "none"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
add_module_names = False

#: The reference's sections, by the start of the module that defines each name.
SECTIONS = {
    "Problems": ("problems",),
    "Solving": ("solvers", "harness.solving", "harness.compare", "harness.certificates", "baselines.built"),
    "Claims and studies": ("harness", "report.simulating"),
    "Networks and plans": ("radio", "scheduling", "settings"),
    "Files": ("io", "baselines"),
    "Plots and reports": ("report",),
    "Errors": ("errors",),
}
INTERNAL = "kind, source_file"
CHANGELOG = Path(__file__).parents[1] / "CHANGELOG.md"
#: The characters that fit on a line of a code block.
HELP_WIDTH = 88


def _section_of(name):
    module = getattr(covsched, name).__module__.removeprefix("covsched.")
    return next(title for title, starts in SECTIONS.items() if module.startswith(starts))


def _entry(name):
    if not inspect.isclass(getattr(covsched, name)):
        return f"```{{eval-rst}}\n.. autofunction:: covsched.{name}\n```\n"
    inherited = "" if issubclass(getattr(covsched, name), Exception | str) else "   :inherited-members:\n"
    hidden = f"   :exclude-members: {INTERNAL}\n"
    return f"```{{eval-rst}}\n.. autoclass:: covsched.{name}\n   :members:\n{inherited}{hidden}```\n"


def _navigation(index):
    """The front page's lists, as the site's menu."""
    for title, listed in re.findall(r"## (.*)\n\n((?:- .*\n)+)", index):
        pages = "".join(f"{name} <{page}>\n" for name, page in re.findall(r"\[(.*)\]\((.*)\.md\)", listed))
        yield f"\n```{{toctree}}\n:caption: {title}\n:hidden:\n\n{pages}```\n"


def _help_section(command):
    """Return a section that shows what ``covsched COMMAND --help`` prints."""
    with (
        mock.patch.dict(os.environ, COLUMNS=str(HELP_WIDTH), PYTHON_COLORS="0"),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.suppress(SystemExit),
    ):
        build_parser().parse_args([command, "--help"])
    return f"\n## covsched {command}\n\n```\n{printed.getvalue()}```\n"


def _complete(app, page, source):
    """Add the generated parts to a page's Markdown."""
    if page == "changelog":
        app.env.note_dependency(CHANGELOG)
        source[0] = CHANGELOG.read_text("utf-8").replace("](docs/", "](")
    if page == "reference/commands":
        app.env.note_reread()
        source[0] += "".join(map(_help_section, COMMANDS))
    if page == "index":
        source[0] += "".join(_navigation(source[0]))
    for title in SECTIONS if page == "reference/api" else ():
        names = sorted((name for name in covsched.__all__ if _section_of(name) == title), key=str.lower)
        source[0] += f"\n## {title}\n\n" + "\n".join(map(_entry, names))


def _show_formula(translator, node):
    """As MathML, which browsers draw with no script. The converter knows ``aligned`` as ``split``."""
    is_block = isinstance(node, nodes.math_block)
    formula = convert(
        node.astext().replace("{aligned}", "{split}"), display="block" if is_block else "inline"
    )
    translator.body.append(f'<div class="math">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (_show_formula, None), (_show_formula, None))
    app.connect("source-read", _complete)
