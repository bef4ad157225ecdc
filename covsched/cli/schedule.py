"""``schedule``."""

from collections.abc import Sequence
from typing import Any

import covsched
from covsched._files import checked_target, write_text
from covsched.cli.output import Output
from covsched.harness.scenarios.setting import parse_serving
from covsched.io.arrays.drops import read_one_drop
from covsched.io.documents import write_document
from covsched.io.writing import require_suffix
from covsched.report.display import text_of
from covsched.report.plans import plan_blocks, plan_to_csv, plan_to_json


def schedule(
    file: str,
    group_size: list[int],
    seed: int,
    axes: str | None = None,
    variable: str | None = None,
    drop: int | None = None,
    serving: str | None = None,
    out: Sequence[str] = (),
    **options: Any,
) -> Output:
    for path in out:  # checked before the work, which may be long
        checked_target(path, file)
        require_suffix(path, (".csv", ".json"))
    channels, names = read_one_drop(file, variable, axes, drop)
    size = group_size[0] if len(group_size) == 1 else group_size
    plan = covsched.schedule_from_channels(
        channels, group_size=size, axes=names, serving=parse_serving(serving), seed=seed, **options
    )
    uplink = None if names.count("antenna") == 2 else plan.evaluate(seed=seed)
    document = plan_to_json(plan, uplink)
    for path in out:
        if path.lower().endswith(".json"):
            write_document(path, document, file)
        else:
            write_text(path, plan_to_csv(plan, uplink), file)
    no_se = ["Covariances carry no data, so there is no SE."] * (uplink is None)
    return Output(document, [text_of([*plan_blocks(plan, uplink), *no_se])])
