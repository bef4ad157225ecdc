import numpy as np
import pytest
from scipy.linalg import dft

from covsched import Drop, InputError, Radio, Schedule, evaluate_uplink
from covsched.radio.link.metrics import arrays_of

DROP = Drop(Radio(cells=2, users=5, antennas=16, spread_deg=15), seed=3)
GROUPS = [[[0, 3], [1], []], [[2], [0, 4], [1]]]


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


@pytest.mark.slow
@pytest.mark.parametrize("projected", [True, False])
def test_a_symbol_level_run_matches_the_fast_path(projected, set_pilot_noise):
    rng, rho, symbols = np.random.default_rng(0), 2.0, 100_000
    masks = DROP.signatures.own_masks if projected else np.ones((2, 5, 16), bool)
    beams, pilots = dft(16, scale="sqrtn").conj(), dft(3, scale="sqrtn")
    sent = [(c, u, pilot) for c, cell in enumerate(GROUPS) for pilot, group in enumerate(cell) for u in group]
    data, training_noise = np.exp(2j * np.pi * rng.random((len(sent), symbols))), gaussian(rng, 2, 16, 3)
    set_pilot_noise((training_noise @ pilots).swapaxes(1, 2))
    fast = evaluate_uplink(
        DROP.channels,
        GROUPS,
        masks if projected else None,
        estimator=None if projected else "ls",
        se="instantaneous",
        snr_db=10 * np.log10(rho),
    )
    for number, (b, user, pilot) in enumerate(sent):
        heard = np.array([DROP.channels[b, c, u] for c, u, _ in sent]).T
        training = np.sqrt(rho) * heard @ pilots[:, [p for *_, p in sent]].conj().T + training_noise[b]  # (4)
        basis = beams[:, masks[b, user]]
        estimate = basis @ basis.conj().T @ training @ pilots[:, pilot] / np.sqrt(rho)  # (5)
        received = np.sqrt(rho) * heard @ data + gaussian(rng, 16, symbols)  # (6)
        receiver = estimate.conj() / np.linalg.norm(estimate)
        gains = np.sqrt(rho) * receiver @ heard
        sinr = abs(gains[number]) ** 2 / np.mean(
            np.abs(receiver @ received - gains[number] * data[number]) ** 2
        )

        assert fast.sinr[b, user] == pytest.approx(sinr, rel=0.02)
        assert fast.se[b, user] == pytest.approx((1 - 3 / 128) * np.log2(1 + fast.sinr[b, user]))
        error = np.linalg.norm(estimate - heard[:, number]) / np.linalg.norm(heard[:, number])
        assert fast.nmse[b, user] == pytest.approx(error**2)
        sources = {
            "intra_cell": [c == b and p == pilot and u != user for c, u, p in sent],
            "inter_cell": [c != b and p == pilot for c, _, p in sent],
            "other_pilots": [p != pilot for *_, p in sent],
        }
        for name, chosen in sources.items():
            assert getattr(fast, name)[b, user] == pytest.approx(np.sum(np.abs(gains[chosen]) ** 2))
    assert fast.scheduled.sum() == len(sent) and not fast.se[~fast.scheduled].any()


@pytest.mark.slow
def test_use_and_then_forget_matches_the_closed_form():
    rng, antennas, rho = np.random.default_rng(0), 16, 2.0
    beta, pilots = rng.uniform(0.2, 1.5, (2, 2, 5)), Schedule(GROUPS).pilots(5)
    channels = gaussian(rng, 20_000, 2, 2, 5, antennas) * np.sqrt(beta)[..., None]
    uplink = evaluate_uplink(channels, GROUPS, snr_db=10 * np.log10(rho), se="uatf", estimator="ls")
    for b, k in np.argwhere(pilots >= 0):
        sharing = beta[b][pilots == pilots[b, k]]
        coherent = rho * rho * antennas / (rho * sharing.sum() + 1)
        contamination = coherent * (np.sum(sharing**2) - beta[b, b, k] ** 2)
        expected = coherent * beta[b, b, k] ** 2 / (rho * beta[b][pilots >= 0].sum() + contamination + 1)
        assert uplink.sinr[b, k] == pytest.approx(expected, rel=0.03)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("se", ["instantaneous", "uatf"])
@pytest.mark.parametrize("snr_db", [-1000, -300, 0, 300, 1000])
def test_extremes_give_no_nan(snr_db, se):
    masks, channels = DROP.signatures.own_masks, np.stack([DROP.fading(draw) for draw in range(3)])
    masks[0, 0], channels[:, :, 1, 2] = False, 0
    for groups in (GROUPS, [[[]], [[]]], [[[1]], [[]]]):
        uplink = evaluate_uplink(channels, groups, masks, snr_db=snr_db, se=se)
        assert all(np.isfinite(values).all() and (values >= 0).all() for values in arrays_of(uplink).values())
        assert uplink.se[0, 0] == 0 and uplink.nmse[0, 0] == pytest.approx(float(groups is GROUPS))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coherence": 3}, r"pilot length \(3\) must be below the coherence interval"),
        ({"se": None}, 'several draws, or add se="instantaneous"'),
        ({"schedule": [[[0], [0]], [[], []]]}, "sends one pilot"),
        ({"schedule": [[[5]], [[]]]}, "user 5"),
        ({"schedule": [[[0]]]}, "1 cells"),
        ({"masks": np.ones((2, 5))}, "masks must be"),
        ({"channels": DROP.channels[0]}, "shape"),
        ({"channels": DROP.channels * np.nan}, "NaN"),
        ({"snr_db": np.inf}, "snr_db"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        evaluate_uplink(
            **{"channels": DROP.channels, "schedule": GROUPS, "estimator": "ls", "se": "instantaneous"}
            | changes
        )
