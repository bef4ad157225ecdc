"""Results as tidy rows of unrounded figures, for CSV and pandas."""

import numpy as np

from covsched.errors import unknown_name
from covsched.harness.compare import Comparison
from covsched.harness.simulate.result import Simulation
from covsched.harness.verify.result import Verification
from covsched.io.documents import Document
from covsched.radio.link.metrics import Uplink
from covsched.report.plans import user_rows
from covsched.scheduling.plan import Plan


def study_rows(result: Verification | Simulation, table: str) -> list[Document]:
    """Each row has a column for every key that the scenario sweeps."""
    if isinstance(result, Simulation) and table == "drops":
        rows = [
            {
                "scheme": row.scheme,
                "setting": row.setting,
                "setting_index": row.setting_index,
                "drop": drop,
                "sum_se": se,
            }
            for row in result.results
            for drop, se in zip(result.drop_indices, row.sum_se.tolist(), strict=True)
        ]
    else:
        rows = result.to_json()[table]
    swept = result.scenario.swept_keys()
    keys = [{key: setting.value_of(key) for key in swept} for setting in result.scenario.settings]
    return [flattened(row) | keys[row["setting_index"]] for row in rows]


def flattened(record: Document) -> Document:
    """An interval becomes a low and a high column, and a mapping a column for each key."""
    row: Document = {}
    for key, value in record.items():
        if key.endswith("_interval"):
            row |= dict(zip((f"{key}_low", f"{key}_high"), value or (None, None), strict=True))
        else:
            row |= value if isinstance(value, dict) else {key: value}
    return row


def rows_of(result: object, table: str | None) -> list[Document]:
    tables = (
        ("results", "differences", "drops")
        if isinstance(result, Simulation)
        else ("claims",) * isinstance(result, Verification)
    )
    if table is not None and table not in tables:
        raise unknown_name("table", table, tables)
    if isinstance(result, Verification | Simulation):
        return study_rows(result, table or tables[0])
    if isinstance(result, Comparison):
        return [flattened(row) for row in result.to_json()["results"]]
    if isinstance(result, Plan):
        return [{key: row[key] for key in ("cell", "pilot", "user")} for row in user_rows(result, None)]
    if isinstance(result, Uplink):
        served = np.argwhere(result.scheduled).tolist()
        figures = {name: values for name, values in vars(result).items() if name != "scheduled"}
        return [
            {"cell": c, "user": u} | {name: values[c, u] for name, values in figures.items()}
            for c, u in served
        ]
    return [{key: value for key, value in vars(result).items() if not isinstance(value, dict)}]
