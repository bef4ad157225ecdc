"""A plan and its uplink as text, CSV and JSON. A plan made from covariances has no uplink."""

import dataclasses

from covsched.io.documents import RATE_NOTE, Document, finite_or_none, stamp
from covsched.io.writing import csv_text
from covsched.radio.link.metrics import Uplink
from covsched.report.tables import Block, Table
from covsched.scheduling.plan import Plan


def user_rows(plan: Plan, uplink: Uplink | None) -> list[Document]:
    rows = []
    for cell, groups in enumerate(plan.schedule.groups):
        for pilot, group in enumerate(groups):
            for user in group:
                figures = {
                    n: float(getattr(uplink, n)[cell, user]) if uplink else None
                    for n in ("se", "sinr", "nmse")
                }
                rows.append({"cell": cell, "pilot": pilot, "user": user} | figures)
    return rows


def plan_to_json(plan: Plan, uplink: Uplink | None) -> Document:
    solves = [
        {"method": s.method, "value": s.value, "bound": finite_or_none(s.bound), "status": str(s.status)}
        for s in plan.solutions
    ]
    return stamp("plan") | {
        "groups": plan.schedule.groups,
        "sum_se": uplink.sum_se if uplink else None,
        "link": dataclasses.asdict(plan.link) if plan.link else None,
        "solves": solves,
        "note": RATE_NOTE if plan.rate else None,
        "users": user_rows(plan, uplink),
    }


def plan_to_csv(plan: Plan, uplink: Uplink | None) -> str:
    header = ("cell", "pilot", "user", "se", "sinr", "nmse")
    return csv_text(header, ([row[name] for name in header] for row in user_rows(plan, uplink)))


def plan_blocks(plan: Plan, uplink: Uplink | None = None) -> list[Block]:
    rows = [
        [
            str(cell) * (pilot == 0),
            str(pilot),
            *([f"{uplink.se[cell, list(group)].sum():.2f}"] if uplink else []),
            ", ".join(map(str, group)) or "(nobody)",
        ]
        for cell, groups in enumerate(plan.schedule.groups)
        for pilot, group in enumerate(groups)
    ]
    header = ("cell", "pilot", *["SE"] * bool(uplink), "users")
    table = Table(header, rows, range(len(header) - 1))
    if uplink is None or (link := plan.link) is None:
        return [table]
    return [
        table,
        f"sum SE  {uplink.sum_se:.2f} bit/s/Hz, from {uplink.scheduled.sum()} users\n"
        f"link    estimator {link.estimator}, receiver {link.receiver}, SNR {link.snr_db:g} dB at unit gain",
    ]
