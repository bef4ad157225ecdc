"""A plan and its uplink as CSV and JSON. A plan made from covariances has no uplink."""

import dataclasses
from operator import itemgetter

import numpy as np

from covsched.display.documents import Document, finite_or_none, stamp
from covsched.io.kinds.rate import RATE_NOTE
from covsched.io.writing import csv_text
from covsched.radio.link.metrics import Uplink
from covsched.scheduling.plan import Plan


def user_rows(plan: Plan, uplink: Uplink | None) -> list[Document]:
    """Return a table row for each served user, with its SE, SINR and NMSE if there is an uplink."""
    return [
        row
        | {
            n: float(getattr(uplink, n)[row["cell"], row["user"]]) if uplink else None
            for n in ("se", "sinr", "nmse")
        }
        for row in plan.to_rows()
    ]


def plan_to_json(plan: Plan, uplink: Uplink | None) -> Document:
    """Return the JSON document of the command ``schedule``."""
    solves = [
        {"method": s.method, "value": s.value, "bound": finite_or_none(s.bound), "status": str(s.status)}
        for s in plan.solutions
    ]
    return stamp("plan") | {
        "groups": plan.schedule.groups,
        "sum_se": uplink and uplink.sum_se,
        "geometric_mean_se": uplink and uplink.geometric_mean_se,
        "n_pilots": plan.schedule.n_pilots,
        "pilot_powers": np.asarray(plan.pilot_powers).tolist(),
        "data_powers": np.asarray(plan.data_powers).tolist(),
        "link": plan.link and dataclasses.asdict(plan.link),
        "measure": uplink and uplink.measure,
        "solves": solves,
        "note": RATE_NOTE if plan.rate else None,
        "users": user_rows(plan, uplink),
    }


def plan_to_csv(plan: Plan, uplink: Uplink | None) -> str:
    """Return CSV text with a row for each served user."""
    header = ("cell", "pilot", "user", "se", "sinr", "nmse", "pilot_power", "data_power")
    return csv_text(header, map(itemgetter(*header), user_rows(plan, uplink)))
