"""Every estimator with every receiver, against their definitions written out in the antenna domain."""

import numpy as np
import pytest
from scipy.linalg import dft

from covsched import InputError, Schedule, evaluate_uplink
from covsched.radio.link.metrics import arrays_of

ESTIMATORS, RECEIVERS = ["ls", "projected", "beam-mmse", "mmse"], ["mr", "zf", "rzf", "s-mmse", "m-mmse"]
GROUPS = [[[0, 3], [1], []], [[2], [0, 3], [1]]]
SENT = [(c, u, pilot) for c, cell in enumerate(GROUPS) for pilot, group in enumerate(cell) for u in group]


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def network(antennas, draws=1):
    rng = np.random.default_rng(antennas)
    roots = gaussian(rng, 2, 2, 4, antennas, 3) * rng.uniform(0.2, 1, (2, 2, 4, 1, 1))
    channels = (roots @ gaussian(rng, draws, 2, 2, 4, 3, 1))[..., 0]
    masks = rng.random((2, 2, 4, antennas)) < 0.5
    masks[..., 0] = True
    return channels, roots @ roots.conj().swapaxes(-1, -2), masks, gaussian(rng, draws, 2, 3, antennas)


def by_definition(h, covariances, masks, noise, estimator, receiver, rho, rho_p, conditional):
    antennas = h.shape[-1]
    beams, eye, sinr = dft(antennas, scale="sqrtn").conj(), np.eye(antennas), np.zeros((2, 4))

    def on_beams(values):
        return beams @ np.diag(values) @ beams.conj().T

    for b in (0, 1):
        known = [covariances[b, c, u] for c, u, _ in SENT]
        if estimator != "mmse":
            known = [on_beams(np.diag(beams.conj().T @ r @ beams)) for r in known]
        estimates, errors = [], []
        for r, (c, u, pilot) in zip(known, SENT, strict=True):
            mates = [n for n, sender in enumerate(SENT) if sender[2] == pilot]
            y = sum(h[b, *SENT[n][:2]] for n in mates) + noise[b, pilot] / np.sqrt(rho_p)
            wiener = r @ np.linalg.inv(sum(known[n] for n in mates) + eye / rho_p)
            estimates.append({"ls": eye, "projected": on_beams(masks[b, c, u])}.get(estimator, wiener) @ y)
            errors.append((r - wiener @ r) * ("mmse" in estimator))
        own = [n for n, sender in enumerate(SENT) if sender[0] == b]
        every = np.array(estimates).T
        g = every[:, own]
        single = sum(errors[n] if n in own else known[n] for n in range(len(SENT)))
        combiners = {
            "mr": g,
            "zf": g @ np.linalg.pinv(g.conj().T @ g, rtol=1e-12),
            "rzf": g @ np.linalg.inv(g.conj().T @ g + np.eye(len(own)) / rho),
            "s-mmse": np.linalg.inv(g @ g.conj().T + single + eye / rho) @ g,
            "m-mmse": np.linalg.inv(every @ every.conj().T + sum(errors) + eye / rho) @ g,
        }[receiver]
        heard = every if conditional else np.array([h[b, c, u] for c, u, _ in SENT]).T
        for n, v in zip(own, combiners.T, strict=True):
            powers = np.abs(v.conj() @ heard) ** 2
            floor = (v.conj() @ (sum(errors) * conditional + eye / rho) @ v).real
            sinr[b, SENT[n][1]] = powers[n] / (powers.sum() - powers[n] + floor)
    return sinr


@pytest.mark.parametrize("antennas", [5, 12])
@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize(
    ("estimator", "se"), [*((name, "instantaneous") for name in ESTIMATORS), ("mmse", "conditional")]
)
def test_each_link_follows_its_definition(estimator, se, receiver, antennas, set_pilot_noise):
    h, covariances, masks, noise = network(antennas, draws=2)
    set_pilot_noise(noise)
    pilot_gain = antennas == 5
    link = {"estimator": estimator, "receiver": receiver, "se": se, "pilot_gain": pilot_gain, "snr_db": 7}
    uplink = evaluate_uplink(h, GROUPS, masks, covariances=covariances, **link)
    rest = (estimator, receiver, 10**0.7, 10**0.7 * (3 if pilot_gain else 1), se == "conditional")
    sinr = np.array([by_definition(h[d], covariances, masks, noise[d], *rest) for d in (0, 1)])
    assert uplink.sinr == pytest.approx(sinr.mean(axis=0), rel=1e-7)
    assert uplink.se == pytest.approx((1 - 3 / 128) * np.log2(1 + sinr).mean(axis=0), rel=1e-7)


@pytest.mark.parametrize("estimator", ["ls", "beam-mmse"])
def test_the_path_for_large_matrices_follows_the_definition_too(estimator, monkeypatch, set_pilot_noise):
    monkeypatch.setattr("covsched.radio.link.receivers._LARGE_MATRIX", 1)
    for receiver in ("rzf", "m-mmse"):
        test_each_link_follows_its_definition(estimator, "instantaneous", receiver, 12, set_pilot_noise)
    h, covariances, masks, _ = network(12, draws=2)
    link = {"estimator": estimator, "receiver": "m-mmse", "covariances": covariances}
    assert np.isfinite(evaluate_uplink(h, GROUPS, masks, snr_db=1000, **link).se).all()


def test_multi_cell_mmse_maximises_the_conditional_sinr():
    h, covariances, _, _ = network(8, draws=20)
    link = {"covariances": covariances, "estimator": "mmse", "se": "conditional"}
    *others, best = (evaluate_uplink(h, GROUPS, receiver=receiver, **link).se for receiver in RECEIVERS)
    assert all((best >= other).all() and best.sum() > other.sum() for other in others)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_extremes_give_no_nan_on_any_link(estimator, receiver):
    h, covariances, masks, _ = network(6, draws=2)
    masks[:, 0, 0], h[:, :, 1, 2], covariances[:, 1, 2] = False, 0, 0
    for snr_db in (-300, 10, 300, 1000):
        link = {"estimator": estimator, "receiver": receiver, "snr_db": snr_db, "covariances": covariances}
        uplink = evaluate_uplink(h, GROUPS, masks, **link)
        assert all(np.isfinite(values).all() and (values >= 0).all() for values in arrays_of(uplink).values())


def test_statistics_never_come_from_the_draw_that_is_estimated():
    # Each draw lies on a beam of its own, which the other draws say is empty.
    h = dft(8)[:, None, None, None]
    uplink = evaluate_uplink(h, [[[0]]], estimator="beam-mmse", snr_db=60)
    assert uplink.nmse[0, 0] == pytest.approx(1, abs=1e-4)
    assert evaluate_uplink(h, [[[0]]], estimator="ls", snr_db=60).nmse[0, 0] < 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": "conditional"}, "needs estimator='mmse'"),
        ({"estimator": "beam-mmse"}, "must not come from the draw that is estimated"),
        ({"receiver": "s-mmse", "estimator": "ls"}, "needs channel statistics"),
        ({"estimator": "projected"}, "needs masks"),
        (
            {"masks": np.ones((2, 4, 6)), "receiver": "m-mmse", "estimator": "projected"},
            r"\(station, cell, user, beam\)",
        ),
        ({"receiver": "mmse"}, "unknown receiver"),
        ({"tx_dbm": 20}, "both tx_dbm and noise_dbm"),
        ({"tx_dbm": 20, "noise_dbm": -94, "snr_db": 3}, "either snr_db"),
        ({"array": "row:2 column:2", "estimator": "ls"}, "4 elements, but there are 6"),
    ],
)
def test_a_link_with_no_meaning_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        evaluate_uplink(network(6)[0], GROUPS, **{"se": "instantaneous"} | options)


def test_likely_mistakes_are_refused():
    h, _, masks, _ = network(6, draws=4)
    with pytest.raises(InputError, match="no masks to tell them apart"):
        evaluate_uplink(h, Schedule(GROUPS))
    with pytest.raises(InputError, match="physical units need tx_dbm"):
        evaluate_uplink(h * 1e-6, GROUPS, masks)
    with pytest.raises(InputError, match="from 3 draws are singular"):
        evaluate_uplink(h, GROUPS, estimator="mmse")
    assert evaluate_uplink(h, GROUPS, estimator="ls").sum_se > 0
    physical = evaluate_uplink(h * 1e-6, GROUPS, masks, tx_dbm=30, noise_dbm=-100)
    assert physical.sum_se == pytest.approx(evaluate_uplink(h, GROUPS, masks).sum_se)
