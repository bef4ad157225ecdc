"""Channel estimators. They work in the beam domain, where projecting on a signature is choosing beams."""

from covsched._arrays import Complexes
from covsched.radio.link.training import Training


class LeastSquares:
    """``ls``: the received pilot itself. The other estimators refine it."""

    def __init__(self, training: Training) -> None:
        self._training = training

    def estimates(self, senders: slice) -> Complexes:
        """Shape (draw, sender, beam): ĝ."""
        return self._training.received.take(self._training.senders.pilot[senders], axis=1)


class Projected(LeastSquares):
    """``projected``: the paper's eq. (5), which keeps the beams of the user's signature."""

    def estimates(self, senders: slice) -> Complexes:
        masks, listed = self._training.masks, self._training.senders
        assert masks is not None
        return super().estimates(senders) * masks[listed.cell[senders], listed.user[senders]]


Estimator = LeastSquares
ESTIMATORS: dict[str, type[Estimator]] = {"ls": LeastSquares, "projected": Projected}
