import importlib.util

import numpy as np
import pytest

from covsched import InputError, load_scenario, simulate
from covsched.radio.sources.elements import Elements
from covsched.radio.sources.three_gpp import draw_channels

HAS_SIONNA = importlib.util.find_spec("sionna") is not None
needs_sionna = pytest.mark.skipif(not HAS_SIONNA, reason='the "sionna" extra is not installed')


def test_without_sionna_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[sionna\]"'):
        simulate(channels="3gpp-uma")


def test_the_defaults_are_three_sectors_in_physical_units():
    (setting,) = load_scenario({"channels": "3gpp-umi", "array": "polarisation:2 column:4 row:2"}).settings
    assert (setting.radio.cells, setting.radio.antennas, setting.snr_db) == (3, 16, 114)


@needs_sionna
@pytest.mark.parametrize("model", ["3gpp-uma", "3gpp-umi"])
def test_a_study_repeats_and_serves_its_users(model):
    options = {"users": 5, "antennas": 16, "n_groups": 2, "group_size": 2, "drops": 2, "receiver": "rzf"}
    first, again = (simulate(channels=model, **options) for _ in range(2))
    assert not first.failed_drops and first.to_json() == again.to_json()
    assert all(row.sum_se_mean > 5 and row.sum_se[0] != row.sum_se[1] for row in first.results)


@needs_sionna
def test_the_panels_order_is_sionnas():
    from sionna.phy.channel.tr38901 import PanelArray

    elements = draw_channels(
        "3gpp-uma", 3, 1, Elements.parse("row:4 column:8 polarisation:2"), seed=1
    ).elements
    positions = PanelArray(4, 8, "dual", "cross", "38.901", 3.5e9).ant_pos.numpy()
    _, across, up = positions.T.reshape(3, *(size for _, size in elements.sizes))
    moves = {
        name: (np.ptp(across, axis).any(), np.ptp(up, axis).any())
        for axis, (name, _) in enumerate(elements.sizes)
    }
    assert moves == {"polarisation": (False, False), "column": (True, False), "row": (False, True)}
