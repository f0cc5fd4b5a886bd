import subprocess
import sys

import numpy as np
import pytest

import lnctm_geo as lg
from lnctm_geo.exporters import palette

# Viénot, Brettel and Mollon's projections, in linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
    "deuteranopia": [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
}


def seen(scale, shares, vision="normal"):
    rgb = scale.rgb(shares) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return linear @ np.transpose(VISION[vision])


def luminance(linear):
    return linear @ [0.2126, 0.7152, 0.0722]


@pytest.mark.parametrize("vision", VISION)
def test_a_slower_queue_is_darker_and_only_free_flow_is_blue(vision):
    queued = seen(palette.SPEED, np.linspace(0, 0.75, 16), vision)
    assert (np.diff(luminance(queued)) > 0).all()
    slowed, free = seen(palette.SPEED, [0.75, 1], vision)
    assert slowed[0] > 2 * slowed[2] and free[2] > 1.3 * free[0]


@pytest.mark.parametrize("scale", [palette.SPEED, palette.FLOW, palette.DENSITY, palette.DELAY])
def test_no_colour_vanishes_on_white(scale):
    assert 1.05 / (luminance(seen(scale, np.linspace(0, 1, 50))).max() + 0.05) > 1.5


def test_shares_off_the_scale_take_its_ends():
    scale = palette.Scale((0, 1), ("#000000", "#c86400"))
    shares = (-1, 0.5, 2, float("nan"))
    assert list(map(scale.colour, shares)) == ["#000000", "#643200", "#c86400", palette.NO_DATA]
    assert scale.table(3) == ["#000000", "#643200", "#c86400"]


def test_us_units():
    units = palette.display_units(None, "us")
    assert 104.60736 * units.speed.factor == pytest.approx(65)
    assert 100 * units.density.factor == pytest.approx(160.9344)
    with pytest.raises(lg.InputError, match="'imperial' is not a system of units"):
        palette.display_units("imperial")


def test_legends_end_on_round_numbers():
    assert list(map(palette.round_up, (0, 0.7, 101, 2000, 8100))) == pytest.approx(
        [1, 0.8, 120, 2000, 10_000]
    )


def test_the_map_can_share_the_palette_without_matplotlib():
    code = "import sys, lnctm_geo.exporters.palette; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
