"""The closed form of a cell-free network's SE, against draws of the link and published figures."""

import pickle
import warnings

import numpy as np
import pytest

import covsched
from covsched import InputError, PilotProblem, solve


def simulated_se(gains, groups, antennas, coherence, serving, powers, draws=200_000):
    """MR at each access point and the best fixed weights, from the moments of simulated estimates."""
    rng, (users, points), n_pilots = np.random.default_rng(0), gains.shape, len(groups)

    def normal(*shape):
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5

    channels, se = normal(draws, users, points, antennas) * np.sqrt(gains)[..., None], np.zeros(users)
    for group in groups:
        heard = channels[:, group].sum(axis=1) + normal(draws, points, antennas) / n_pilots**0.5
        for user in group:
            combiner = heard[:, serving[user]]
            outputs = np.einsum("dla,dula->dul", combiner.conj(), channels[:, :, serving[user]])
            outputs *= np.sqrt(powers)[:, None]
            signal = outputs[:, user].mean(axis=0)
            rest = np.einsum("dul,dum->lm", outputs, outputs.conj()) / draws - np.outer(signal, signal.conj())
            rest += np.diag((np.abs(combiner) ** 2).sum(axis=2).mean(axis=0))
            sinr = (signal.conj() @ np.linalg.solve(rest, signal)).real
            se[user] = (1 - n_pilots / coherence) * np.log2(1 + sinr)
    return se


@pytest.mark.slow
@pytest.mark.parametrize("serving", [None, [[0, 1], [1], [0, 2], [0, 1, 2]]])
@pytest.mark.parametrize("powers", [None, [1, 0.2, 0.6, 0.9]])
def test_the_closed_form_matches_draws(serving, powers):
    gains, groups = 10 ** np.random.default_rng(1).uniform(-0.5, 1, (4, 3)), [[0, 2, 3], [1]]
    problem = PilotProblem(gains / 10, 2, antennas=2, snr_db=10, coherence=20, serving=serving, powers=powers)
    simulated = simulated_se(gains, groups, 2, 20, serving or [[0, 1, 2]] * 4, powers or [1] * 4)
    assert problem.rates(groups) == pytest.approx(simulated, rel=0.015)


def test_the_objectives_follow_from_the_rates():
    gains, groups = np.random.default_rng(0).random((5, 3)), [[0, 1], [2, 3, 4]]
    se = PilotProblem(gains, 2).rates(groups)
    values = [PilotProblem(gains, 2, objective=name).value(groups) for name in ("sum", "fair", "min")]
    assert values == pytest.approx([se.sum(), np.log1p(se / 0.01).sum(), se.min()])


@pytest.mark.slow
def test_the_books_mean_ses():
    means = []
    for index in range(200):
        problem = PilotProblem(covsched.cell_free_gains(40, 400, index=index), 10, antennas=1, snr_db=114)
        means.append(
            [solve(problem, name, seed=index).value / 40 for name in ("least-contamination", "random")]
        )
    assert np.mean(means, axis=0) == pytest.approx([3.008, 2.880], rel=0.01)


@pytest.mark.parametrize(
    ("gains", "options", "words"),
    [
        ([[1, -3]], {}, "Decibels"),
        ([[1, np.nan]], {}, "nan"),
        ([], {}, "matrix"),
        (np.zeros((2, 2)), {}, "all zero"),
        (np.ones((2001, 1)), {}, "limit"),
        (np.broadcast_to(1.0, (2000, 10**6)), {}, "limit"),
        ([[1e200]], {}, "units"),
        ([[1j]], {}, "real"),
        ([[1]], {"coherence": 2}, "coherence"),
        ([[1]], {"objective": "max"}, "objective"),
        (np.ones((2, 3)), {"serving": [[0], []]}, "no access point"),
        (np.ones((2, 3)), {"serving": [[0], [3]]}, "serving"),
    ],
)
def test_bad_input_is_refused(gains, options, words):
    with pytest.raises(InputError, match=words):
        PilotProblem(gains, 2, **options)


def test_absurd_snrs_bring_a_warning():
    gains = covsched.cell_free_gains()
    for snr_db in (0, 250):
        with pytest.warns(UserWarning, match="units"):
            PilotProblem(gains, 10, snr_db=snr_db)
    with warnings.catch_warnings(action="error"):
        PilotProblem(gains, 10, snr_db=114)


def test_everyone_needs_a_pilot():
    with pytest.raises(covsched.InfeasibleError, match="user 2 is in no group"):
        PilotProblem(np.ones((3, 2)), 2).value([[0], [1]])


def test_a_problem_survives_a_file_and_a_pickle(tmp_path):
    gains, serving = np.random.default_rng(0).random((3, 2)), np.array([[1, 0], [1, 1], [0, 1]], bool)
    problem = PilotProblem(gains, 2, 3, 5.5, 50, "min", serving=serving, user_names=["a", "=b", "c"])
    covsched.write_problem(tmp_path / "p.json", problem)
    for again in (covsched.read_problem(tmp_path / "p.json"), pickle.loads(pickle.dumps(problem))):
        assert (repr(again), again.user_names) == (repr(problem), problem.user_names)
        assert np.array_equal(again.gains, gains) and np.array_equal(again.serving, serving)
    assert covsched.read_problem(tmp_path / "p.json", 3, objective="sum").options["objective"] == "sum"
    covsched.write_solution(tmp_path / "s.json", problem, solution := solve(problem, "exact"))
    assert covsched.read_solution(tmp_path / "s.json", problem) == solution


def simulated_plain_se(gains, groups, serving, antennas, model, powers, draws=300_000):
    """MR with no weights, or its downlink twin, from draws of the channels and of their MMSE estimates."""
    rng = np.random.default_rng(0)

    def normal(*shape):
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5

    channels = normal(draws, *gains.shape, antennas) * np.sqrt(gains)[..., None]
    beams = np.zeros_like(channels)
    for group in groups:
        heard = channels[:, group].sum(axis=1) + normal(draws, gains.shape[1], antennas) / len(groups) ** 0.5
        shrinking = gains[group] / (gains[group].sum(axis=0) + 1 / len(groups))
        beams[:, group] = heard[:, None] * (shrinking * serving[group])[..., None]
    energies = (np.abs(beams) ** 2).sum(axis=3).mean(axis=0)
    if model == "mr":
        outputs = np.einsum("dkla,djla->dkj", beams.conj(), channels) * np.sqrt(powers)
        noise = energies.sum(axis=1)
    else:
        roots = np.sqrt(gains) * serving
        beams *= np.sqrt(2 * roots / roots.sum(axis=0) / np.maximum(energies, 1e-300))[..., None]
        outputs = np.einsum("dkla,djla->dkj", channels.conj(), beams)
        noise = 1
    signal = np.abs(outputs.mean(axis=0).diagonal()) ** 2
    rest = (np.abs(outputs) ** 2).mean(axis=0).sum(axis=1) - signal + noise
    return (1 - len(groups) / 200) * np.log2(1 + signal / rest)


SHARES = np.array([1, 0.2, 0.6, 0.9])
MASK = np.array([[1, 1, 0], [0, 1, 0], [1, 0, 1], [1, 1, 1]], bool)


@pytest.mark.slow
@pytest.mark.parametrize("serving", [np.ones_like(MASK), MASK])
@pytest.mark.parametrize(("model", "powers"), [("mr", SHARES), ("downlink", None)])
def test_the_other_models_match_draws(model, powers, serving):
    gains = 10 ** np.random.default_rng(1).uniform(-0.5, 1, (4, 3))
    groups = [[0, 2, 3], [1]]
    problem = PilotProblem(gains, 2, antennas=2, serving=serving, model=model, powers=powers)
    assert problem.rates(groups) == pytest.approx(
        simulated_plain_se(gains, groups, serving, 2, model, powers), rel=0.015
    )


def test_a_flat_vector_of_any_labels_stands_for_the_groups():
    problem = PilotProblem(np.random.default_rng(0).random((4, 3)), 3, antennas=4.0)
    wanted = problem.rates([[0, 3], [1], [2]])
    column = np.array([[1.0], [2.0], [3.0], [1.0]])
    for labels in ([0, 1, 2, 0], [3, 1, 2, 3], column, column.T, [10, 30, 20, 10], list("abca")):
        assert problem.rates(labels) == pytest.approx(wanted)
        assert solve(problem, lambda _, answer=labels: answer).value == pytest.approx(wanted.sum())
    for labels, words in (
        ([0, 1, 2, 3], "uses 4 pilots"),
        ([0, 1], "2 pilot labels"),
        ([0, 1, 0.5, 1], "no integer"),
    ):
        with pytest.raises(covsched.InfeasibleError, match=words):
            problem.value(labels)


@pytest.mark.parametrize(
    "options",
    [{"model": "mr", "powers": SHARES}, {"model": "downlink", "downlink_power": 3.0}, {"group_size": 2}],
)
def test_every_model_is_saved(options, tmp_path):
    problem = PilotProblem(np.random.default_rng(0).random((4, 3)), 2, serving=MASK, **options)
    covsched.write_problem(tmp_path / "p.json", problem)
    again = covsched.read_problem(tmp_path / "p.json")
    assert repr(again) == repr(problem)
    assert np.array_equal(again.rates([0, 1, 1, 0]), problem.rates([0, 1, 1, 0]))
