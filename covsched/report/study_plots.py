"""Plots of the SE, values and times in a study. Each draws on ``ax`` if given, and returns the figure."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.errors import InputError, require_known
from covsched.harness.compare.figures import mean_of_known
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.engine.figures import known
from covsched.harness.engine.result import Sample
from covsched.harness.simulate.intervals import interval95
from covsched.harness.simulate.result import Simulation
from covsched.kernels.arrays import Floats
from covsched.report.curves import BOUND, Estimate, chosen, draw_sweep, names_in, style_of
from covsched.report.instance_plots import plot_instances
from covsched.report.style import (
    canvas,
    canvas_of_rows,
    finished,
    literal,
    new_figure,
    require_kind,
)

Study = Simulation | ComparisonStudy
#: The label of each figure of merit. A scheme of `simulate` has all but the time.
_FIGURES = {
    "sum_se_mean": "Mean sum SE (bit/s/Hz)",
    "sum_se_p5": "5th percentile of the sum SE (bit/s/Hz)",
    "user_se_p5": "5th percentile of user SE (bit/s/Hz)",
    "geometric_mean_se": "Geometric mean of user SE (bit/s/Hz)",
    "everyone_se_p5": "5th percentile of all users' SE (bit/s/Hz)",
    "least_se": "Least SE of any user in any drop (bit/s/Hz)",
    "least_se_mean": "Mean SE of the worst user (bit/s/Hz)",
    "runtime_median": "Median time (s)",
    "nmse_mean": "Mean NMSE",
    "share_served": "Share of users served",
}
_OF_METHODS = ("value_mean", "runtime_median")
_OF_PILOTS = ("sum_se_mean", "user_se_p5", "least_se_mean")
_SOURCE = "the result of simulate, or of compare on many instances, such as a list of PilotProblems"
#: The ``value_name`` of a study whose objective is that quantity. The quantity ``value`` always is.
_OBJECTIVES = {"sum_se": "sum SE (bit/s/Hz)", "least_se": "least SE (bit/s/Hz)"}
_TOTALS = {"sum_se": "Sum SE (bit/s/Hz)", "value": "Value"}
#: How far up the inset of a CDF reaches.
_TAIL = 0.1


def _total(result: Study) -> str:
    """Return ``sum_se`` if the study measured SE, and else ``value``. Refuse a result that is no study."""
    require_kind(result, Study, _SOURCE)
    return (
        "sum_se"
        if isinstance(result, Simulation) or any(len(row.user_se) for row in result.means)
        else "value"
    )


def _samples(
    result: Study, quantity: str, methods: Sequence[str] | None, settings: Sequence[int] | None = None
) -> list[Sample]:
    """Return the samples of the chosen methods and settings. That of a failed scheme is a single NaN."""
    samples = result.samples(quantity)
    for each in result.failed_schemes if isinstance(result, Simulation) else ():
        setting = result.scenario.headings()[each.setting_index]
        samples.append(Sample(each.scheme, each.setting_index, setting, np.array([np.nan])))
    return chosen(result, samples, methods, settings)


def _bounds(result: Study, quantity: str) -> list[Sample]:
    """Return the upper bounds on the optima in each setting that lacks a proof, if they bound the quantity.

    They bound the objective alone. Since they do so on each instance, they also bound its mean and each of
    its quantiles, provided that no instance of the setting lacks one.
    """
    if isinstance(result, Simulation) or _OBJECTIVES.get(quantity, result.value_name) != result.value_name:
        return []
    return [
        Sample(BOUND, number, row.label, row.scores["optimum_bound"])
        for number, row in {row.setting_index: row for row in result.means}.items()
        if not row.scores["proven"].all() and np.isfinite(row.scores["optimum_bound"]).all()
    ]


def _mean(sample: Sample, values: Floats) -> Estimate:
    """Return the mean of the values with its 95% interval, under the sample's name and setting."""
    mean, half = mean_of_known(values)
    interval = (mean - half, mean + half) if mean is not None and half else ()
    return Estimate(sample.name, sample.setting_index, mean, *interval)


def plot_sweep(
    result: Study,
    x: str | None = None,
    y: str = "sum_se_mean",
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot a figure of merit, such as ``sum_se_mean``, against a key that the study varies.

    Each point has its 95% confidence interval. All methods see the same instances, so their differences are
    known more closely than that. For a mean from `compare`, unless ``ax`` is given, the intervals therefore
    stand in a second panel. As in the table ``differences``, it shows the study's ``against`` minus each
    method. By default that is ``exact``, or else the last method. For `simulate`, see `plot_differences`.

    If ``y`` is the mean of the objective and an optimum is not proven, the mean upper bound is drawn too.

    Args:
        result: from `simulate`, from `compare` on many instances, or from `load_study`.
        x: a key that the study varies; by default the first.
        y: ``sum_se_mean``, ``user_se_p5`` or ``least_se_mean``. For `simulate` also ``geometric_mean_se``,
            ``everyone_se_p5``, ``sum_se_p5``, ``nmse_mean``, ``share_served`` or ``least_se``, and for
            `compare` also ``value_mean`` or ``runtime_median``. By default the sum SE or, where there is
            none, the value.
        ax: Matplotlib axes to draw on. By default there is a new figure.
        methods: the names of the methods or schemes to show; all by default.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or ``x``, ``y`` or a name is unknown.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=[1, 2], group_size=2, drops=2)
        >>> figure = covsched.plot_sweep(result, "n_groups", "geometric_mean_se")
    """
    total = _total(result)
    if isinstance(result, Simulation):
        require_known("figure of merit", [y], _FIGURES.keys() - _OF_METHODS)
        estimates = [
            Estimate(row.scheme, row.setting_index, getattr(row, y), *interval95(row, y))
            for row in result.results
        ]
        estimates += [Estimate(each.scheme, each.setting_index) for each in result.failed_schemes]
    else:
        y = f"{total}_mean" if y == "sum_se_mean" else y
        require_known("figure of merit", [y], _OF_METHODS + _OF_PILOTS * (total == "sum_se"))
        if y.endswith("_mean"):
            return _plot_means(result, x, y, ax, methods)
        estimates = [
            Estimate(row.method, row.setting_index, getattr(row, y), *getattr(row, f"{y}_interval", ()) or ())
            for row in result.means
            if getattr(row, y) is not None or not row.instances  # stored solutions have no time
        ]
    ax = draw_sweep(ax, result, x, chosen(result, estimates, methods))
    is_logarithmic = y in ("nmse_mean", "runtime_median")
    return finished(ax, ylabel=_FIGURES[y], yscale="log" if is_logarithmic else "linear")


def _plot_means(
    result: ComparisonStudy, x: str | None, y: str, ax: Axes | None, methods: Sequence[str] | None
) -> Figure:
    """Plot a sweep of means, with any bound, and under it the paired differences of several methods."""
    quantity = y.removesuffix("_mean")
    samples = _samples(result, quantity, methods)
    means = [_mean(each, each.values) for each in samples + _bounds(result, quantity)]
    names = names_in(result)
    against = result.against or ("exact" if "exact" in names else names[-1])
    baseline = {each.setting_index: each.values for each in result.samples(quantity) if each.name == against}
    if len(names) > 1 and not ax:
        differences = [
            _mean(each, baseline.get(each.setting_index, math.nan) - each.values) for each in samples
        ]
        ax, lower = new_figure(6.6).subplots(2)
        draw_sweep(lower, result, x, differences, is_staggered=True, label="")
        finished(lower, ylabel=f"{literal(against)} minus each method\n(paired, 95% interval)")
        means = [each._replace(low=math.nan) for each in means]
    ax = draw_sweep(ax, result, x, means)
    return finished(ax, ylabel=_FIGURES.get(y, f"Mean {result.value_name}"))


def plot_times(
    result: ComparisonStudy,
    x: str | None = None,
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot each method's median time, in seconds on a logarithmic axis, against a swept key.

    Named instances get a row each instead, as in `plot_instances`.

    Args:
        result: from `compare` on many instances, or from `load_study`.
        x: a key that the study varies; by default the first.
        ax, methods: as for `plot_sweep`.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or ``x`` or a name is unknown.

    Example:
        >>> import covsched
        >>> problem = covsched.CutProblem([[0, 1], [1, 0]], 2)
        >>> study = covsched.compare([problem], ["greedy"])
        >>> figure = covsched.plot_times(study)
    """
    require_kind(result, ComparisonStudy, "the result of compare on many instances")
    if result.names:
        return plot_instances(result, "runtime", ax, methods=methods)
    return plot_sweep(result, x, "runtime_median", ax, methods=methods)


def plot_se_distribution(
    result: Study,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot the empirical CDF over drops of the sum SE or, where there is none, of the objective value.

    If that is the objective of a study from `compare`, and an optimum is not proven, the CDF of the upper
    bounds is drawn too. The CDF of the optima lies nowhere to the right of it.

    Args:
        result, ax, methods: as for `plot_sweep`.
        settings: the indices of the settings to show; all by default.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or a name is unknown.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_se_distribution(result)
    """
    total = _total(result)
    bounds = chosen(result, _bounds(result, total), None, settings)
    ax = _draw_cdfs(ax, result, _samples(result, total, methods, settings) + bounds)
    return finished(ax, xlabel=_TOTALS[total], ylabel=f"Share of {result.scenario.UNIT}s at or below")


def plot_user_se(
    result: Study,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot the empirical CDF of the SE of all users who have a channel, with those left out at 0.

    A curve crosses the dotted line at its 95%-likely SE, and an inset enlarges that tail. No bound is drawn:
    one on the objective limits no user's own SE, so a curve may lie to the right even of the optimum's.

    Args:
        result, settings, ax, methods: as for `plot_se_distribution`. A study from `compare` must be
            of pilot problems.

    Returns:
        The figure.

    Raises:
        InputError: the study has no user's SE, or a name is unknown.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_user_se(result)
    """
    if _total(result) != "sum_se":
        raise InputError(f"this study has no user's SE; this plot takes {_SOURCE}")
    samples = _samples(result, "user_se", methods, settings)
    ax = _draw_cdfs(ax, result, samples)
    inset = ax.inset_axes((0.6, 0.2, 0.37, 0.32), ylim=(0, _TAIL), yticks=(0, 0.05))
    _draw_cdfs(inset, result, samples, _TAIL)
    inset.set_xlim(left=max(inset.get_xlim()[0], 0))
    inset.tick_params(labelsize=8)
    for panel in (ax, inset):
        panel.axhline(0.05, color="0.3", linestyle=":", linewidth=0.9)
    # With room for over twice its median, every curve passes above the inset.
    ax.update_datalim([(2.1 * np.median(each.values), 0) for each in samples if len(each.values)])
    return finished(ax, xlabel="A user's SE (bit/s/Hz)", ylabel="Share of users at or below", xlim=(0, None))


def _draw_cdfs(ax: Axes | None, result: Study, samples: list[Sample], top: float = 1) -> Axes:
    """Draw the empirical CDF of each sample on a `canvas`, up to the share ``top``, and return the axes."""
    ax = canvas(ax, 3.2 + 0.12 * len(samples))
    settings = [each.setting for each in samples]
    for number, (name, _, setting, values) in enumerate(samples):
        values = np.sort(known(values))
        steps = np.append(values[:1], values[: math.ceil(top * len(values))])
        ax.step(
            steps,
            np.arange(len(steps)) / len(values),
            where="post",
            markevery=(0.03 * (number % 8), 0.25),
            **style_of(result, name, setting, settings, has_failed=not len(values)),
        )
    return ax


def _in_setting(result: Study, setting: int, *needed: str) -> tuple[dict[str, Sample], str]:
    """Return one setting's samples of the `_total`, by name, and its label. Refuse a missing name."""
    total = _total(result)
    by_name = {each.name: each for each in _samples(result, total, None, [setting])}
    if not by_name:
        raise InputError(f"the result has no setting {setting}")
    require_known("scheme or method", needed, by_name)
    return by_name, _TOTALS[total]


def plot_se_pairs(
    result: Study, scheme: str, baseline: str, setting: int = 0, ax: Axes | None = None
) -> Figure:
    """Draw a scatter plot of each drop's sum SE, or else its value, under two schemes.

    Args:
        result, ax: as for `plot_sweep`.
        scheme, baseline: the schemes or methods on the vertical and the horizontal axis.
        setting: the setting's index.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or it lacks the setting or one of the schemes.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_se_pairs(result, "aware", "conventional")
    """
    by_name, quantity = _in_setting(result, setting, baseline, scheme)
    across = by_name[baseline].values
    ax = canvas(ax, 4.4)
    ax.plot(across, by_name[scheme].values, ".", alpha=0.6)
    ax.axline((float(np.nanmean(across)),) * 2, slope=1, color="k", linewidth=0.8, label="equal")
    title = literal(f"{quantity}\n{by_name[scheme].setting}")
    return finished(ax, xlabel=literal(baseline), ylabel=literal(scheme), title=title)


def plot_differences(result: Study, baseline: str, setting: int = 0, ax: Axes | None = None) -> Figure:
    """Plot each scheme's paired gain over ``baseline``, with its 95% confidence interval.

    The gain is in sum SE or, where there is none, in the objective value.

    Args:
        result, ax: as for `plot_sweep`.
        baseline: the scheme or method that the others are measured against.
        setting: the setting's index.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or it lacks the setting or the baseline.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_differences(result, "conventional")
    """
    others, quantity = _in_setting(result, setting, baseline)
    base = others.pop(baseline)
    gains = [_mean(each, each.values - base.values) for each in others.values()]
    ax = canvas_of_rows(ax, [gain.name + " (failed)" * (gain.centre is None) for gain in gains])
    for place, gain in enumerate(gains):
        ax.plot(np.array(gain[2:], float), [place] * 3, "ko-", markevery=[0])  # centre, low, high
    ax.axvline(0, color="0.5", linewidth=0.8)
    xlabel = literal(f"{quantity} less {baseline}'s\n(paired, 95% interval)")
    return finished(ax, xlabel=xlabel, title=literal(base.setting))
