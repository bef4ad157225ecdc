"""How near each scheme comes to its own plan with no contamination. docs/reference/links.md has the proof."""

from typing import Any

from covsched.display.tables import Table, plus_minus
from covsched.harness.engine.figures import Figures
from covsched.harness.engine.means import ratio_ci95
from covsched.harness.simulate.scheme_result import SchemeResult
from covsched.settings.definition import CELL_FREE, RAYS
from covsched.settings.link import Link

#: For each role that the SE with no contamination may have, the sentence that explains it.
_LEGENDS = {
    "ceiling": "A ceiling is the SE with no contamination, which no assignment of as many pilots to the same "
    "users, at the same powers, can beat.",
    "reference": "A reference is the SE of the same plan with no contamination. On this link or these "
    "channels, it is not proven to be the best possible.",
}


def shares_of(drops: Figures, link: Link, source_kind: str) -> dict[str, Any]:
    """Compute the fields of a `SchemeResult` that compare it with no contamination."""
    # The proof needs independent channels of zero mean, which we know only of our own.
    has_proof = link.se == "uatf" and link.receiver == "mr" and link.estimator in ("ls", "projected")
    shares: dict[str, Any] = {
        "uncontaminated_role": "ceiling" if has_proof and source_kind in (RAYS, CELL_FREE) else "reference",
        "uncontaminated_fair_se": float(drops["uncontaminated_fair_se"].mean()),
    }
    for name, reached in (("fair_se", drops["geometric_mean"]), ("sum_se", drops["sum_se"])):
        if (possible := drops[f"uncontaminated_{name}"]).any():  # or else nobody was served
            shares[f"{name}_share"] = float(reached.sum() / possible.sum())
            shares[f"{name}_share_ci95"] = ratio_ci95(reached, possible)
    return shares


def shares_table(rows: list[SchemeResult]) -> Table:
    """Return the table of each scheme's share of its SE with no contamination."""
    header = ("setting", "scheme", "uncontaminated", "its fair SE", "share of fair SE", "share of sum SE")
    lines = [
        [
            row.setting,
            row.scheme,
            row.uncontaminated_role,
            f"{row.uncontaminated_fair_se:.3f}",
            _share_text(row.fair_se_share, row.fair_se_share_ci95),
            _share_text(row.sum_se_share, row.sum_se_share_ci95),
        ]
        for row in rows
        if row.uncontaminated_role
    ]
    return Table(header, lines, range(3, 6))


def _share_text(share: float | None, ci95: float | None) -> str:
    return "–" if share is None else plus_minus(share, ci95, digits=3)


def shares_legend(rows: list[SchemeResult]) -> list[str]:
    """Return the sentences that explain the roles, ceiling or reference, that occur in that table."""
    roles = {row.uncontaminated_role for row in rows}
    return [legend for role, legend in _LEGENDS.items() if role in roles]
