"""The two long studies of docs/findings/guarantees.md.

They are stored in studies/, so a second run only reads.
"""

from pathlib import Path

import covsched
from covsched.harness.verify.result import claims_table
from experiments.measuring import show

HERE = Path(__file__).resolve().parent
STUDIES = HERE.parent.parent / "studies"


def paper_study():
    return covsched.verify(drops=10_000, proof_time_limit=60, out=STUDIES / "paper", jobs=-1, progress=True)


def breakdown_study():
    return covsched.verify(HERE / "breakdown.toml", out=STUDIES / "breakdown", jobs=-1, progress=True)


def unproven(result):
    """``pipage`` and ``matching`` between them meet every instance once."""
    ours = [row for row in result.claims if row.id in ("pipage", "matching")]
    count = sum(row.instances - row.proven for row in ours)
    return f"{count} of {sum(row.instances for row in ours):,} instances unproven; sound: {result.sound}"


if __name__ == "__main__":
    paper, breakdown = paper_study(), breakdown_study()
    show(f"The paper's settings ({unproven(paper)})", *claims_table(paper)[:2])
    rows = []
    for claim in dict.fromkeys(row.id for row in breakdown.claims):
        own = [row for row in breakdown.claims if row.id == claim]
        worst = min(own, key=lambda row: row.worst_ratio)
        rows.append(
            (
                claim,
                f"{sum(row.violations > 0 for row in own)} of {len(own)}",
                f"{worst.worst_ratio:.3f}",
                worst.setting,
            )
        )
    show(f"The sweep ({unproven(breakdown)})", ("Claim", "Settings violated", "Lowest ratio", "At"), rows)
