"""A result as text, as HTML for a notebook, and as a pandas frame."""

import html
from collections.abc import Callable
from typing import Any

from covsched.harness.compare import Comparison
from covsched.harness.simulate.result import Simulation
from covsched.harness.verify.result import Verification
from covsched.harness.worst_case.search import WorstCase
from covsched.problems import Solution
from covsched.radio.link.metrics import Uplink
from covsched.report import summaries
from covsched.report.frames import rows_of
from covsched.report.plans import plan_blocks
from covsched.report.tables import Block, Table
from covsched.scheduling.plan import Plan

_BLOCKS: dict[type, Callable[[Any], list[Block]]] = {
    Verification: summaries.verification_blocks,
    Simulation: summaries.simulation_blocks,
    Comparison: summaries.comparison_blocks,
    Solution: summaries.solution_blocks,
    WorstCase: summaries.worst_case_blocks,
    Uplink: summaries.uplink_blocks,
    Plan: plan_blocks,
}
_MAX_ROWS = 60


def text_of(blocks: list[Block]) -> str:
    return "\n\n".join(block if isinstance(block, str) else block.to_text() for block in blocks)


def _short_blocks(result: object) -> list[Block]:
    blocks: list[Block] = []
    for block in next(make for kind, make in _BLOCKS.items() if isinstance(result, kind))(result):
        if isinstance(block, Table) and len(block.rows) > _MAX_ROWS:
            rest = f"... and {len(block.rows) - _MAX_ROWS:,} more rows, which to_frame() gives."
            blocks += [block._replace(rows=block.rows[:_MAX_ROWS]), rest]
        else:
            blocks.append(block)
    return blocks


def as_text(result: object) -> str:
    return text_of(_short_blocks(result))


def as_html(result: object) -> str:
    """Every text is escaped, by tabulate or here."""
    paragraph = '<p style="white-space: pre-wrap">{}</p>'
    parts = (
        paragraph.format(html.escape(b)) if isinstance(b, str) else b.to_text("html")
        for b in _short_blocks(result)
    )
    return "<div>" + "\n".join(parts) + "</div>"


def as_frame(result: object, table: str | None) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    return pandas.DataFrame(rows_of(result, table))
