"""Twirling, which turns a gate's coherent error into the random kind that estimators can fit."""

from collections.abc import Mapping
from typing import Any

from qcva_pl.hardware.backends.ibm_device import IBMDevice

MIN_TWIRLS, _USUAL_TWIRLS, _MAX_TWIRLS = 16, 32, 256


def twirling_options(
    device: IBMDevice, given: Mapping[str, Any], twirled_before: bool | None
) -> dict[str, Any]:
    """The sampler's options: the user's own choice, else the stored run's, else to twirl."""
    if isinstance(given.get("enable_gates"), bool):
        return dict(given)
    wanted = twirled_before if device.twirling is None else device.twirling
    if wanted is False:
        return dict(given)
    return {"enable_measure": True, **given, "enable_gates": True}


def twirls(shots: int) -> int:
    """How many random twirls share a circuit's shots. If they divide it, no shot is added."""
    counts = range(min(shots, MIN_TWIRLS), min(shots, _MAX_TWIRLS) + 1)
    exact = [count for count in counts if shots % count == 0]
    return min(exact, key=lambda count: abs(count - _USUAL_TWIRLS), default=_USUAL_TWIRLS)
