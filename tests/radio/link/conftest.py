import numpy as np
import pytest


@pytest.fixture
def set_pilot_noise(monkeypatch):
    """Return a function that fixes the noise on the pilots, as ([draw,] station, pilot, antenna)."""

    def set_noise(noise):
        on_beams = np.fft.fft(noise, norm="ortho")
        monkeypatch.setattr(
            "covsched.radio.link.draws.draw_pilot_noise", lambda _, shape: np.broadcast_to(on_beams, shape)
        )

    return set_noise
