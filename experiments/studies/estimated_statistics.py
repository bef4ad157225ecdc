"""What `joint` loses when it plans from a few earlier fading draws in place of the true beam powers."""

from dataclasses import replace

import numpy as np

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
from experiments.measuring import show

DROPS, FRESH_DRAWS, EARLIER_DRAWS, SEED = 12, 80, 10, 2027
AXES = "station cell user antenna"


def fair_se(drop, link):
    """With true statistics; with the plan alone from estimates; and with the receiver's from them too."""
    fresh = np.array([drop.fading(draw) for draw in range(FRESH_DRAWS)])
    earlier = np.array([drop.fading(FRESH_DRAWS + draw) for draw in range(EARLIER_DRAWS)])
    beams = np.fft.ifft(np.eye(drop.radio.antennas), norm="ortho")
    diagonal = (beams * drop.mean_powers[..., None, :]) @ beams.conj().T
    informed = covsched.schedule_from_channels(diagonal, axes=f"{AXES} antenna", scheme=f"joint@{link}")
    guessed = covsched.schedule_from_channels(earlier, axes=f"sample {AXES}", scheme=f"joint@{link}")
    chosen = {name: getattr(guessed, name) for name in ("schedule", "pilot_powers", "data_powers")}
    plans = (informed, replace(informed, **chosen), guessed)
    return [plan.evaluate(fresh, axes=f"sample {AXES}", se="uatf").geometric_mean_se for plan in plans]


if __name__ == "__main__":
    rows, radio = [], covsched.Radio(signature="statistical")
    for link in ("projected/mr", "beam-mmse/m-mmse"):
        true, *others = np.transpose(
            [fair_se(covsched.Drop(radio, SEED, index), link) for index in range(DROPS)]
        )
        losses = (plus_minus(*mean_and_ci95(100 * (true - each) / true.mean()), digits=1) for each in others)
        rows.append((f"`{link}`", f"{true.mean():.3g}", *losses))
    show(f"{DROPS} drops", ("Link", "Fair SE", "Loss of the plan, %", "With the receiver's, %"), rows)
