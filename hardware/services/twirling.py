"""Twirling, which turns a gate's coherent error into the random kind that estimators can fit."""

import warnings
from collections.abc import Mapping
from typing import Any

from qcva_pl.errors import QcvaWarning
from qcva_pl.hardware.backends.ibm_device import IBMDevice

# The shots of one twirl share its coherent error, so many of them would spread the counts more
# than the binomial law does (benchmarks/twirl_spread.py). Very few waste the loading of a twirl.
FEWEST_SHOTS_A_TWIRL, MOST_SHOTS_A_TWIRL = 4, 16
FEWEST_TWIRLS = 32  # in a job
# The decoupling of untwirled circuits, and of any run whose journal names no other.
USUAL_SEQUENCE = "XY4"
_COUNT_KEYS = ("num_randomizations", "shots_per_randomization")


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


def decoupling_sequence(twirled: bool, earlier: Mapping[str, Any]) -> str:
    """The pulses for idle time. ``earlier`` is the first line of a journal that has jobs."""
    if earlier:
        return earlier.get("sequence", USUAL_SEQUENCE)
    # Twirling cuts each wait into pieces as long as one two-qubit gate, where only two pulses fit.
    return "XX" if twirled else USUAL_SEQUENCE


def shots_a_twirl(shots: int, circuits: int = FEWEST_TWIRLS) -> int:
    """For a job of ``circuits`` with ``shots`` each. It divides them, so that no shot is added."""
    most = min(MOST_SHOTS_A_TWIRL, shots * circuits // FEWEST_TWIRLS)
    return next((each for each in range(most, 1, -1) if shots % each == 0), 1)


def for_job(options: Mapping[str, Any], shots: int, circuits: int) -> dict[str, Any]:
    """The options with a job's twirls. Left to itself, the client would round the shots up."""
    if True not in (options.get("enable_gates"), options.get("enable_measure")):
        return dict(options)
    own = {name: options[name] for name in _COUNT_KEYS if isinstance(options.get(name), int)}
    twirls, each = map(own.get, _COUNT_KEYS)
    each = each or (shots // twirls if twirls else shots_a_twirl(shots, circuits))
    if not each or (twirls or shots // each) * each != shots:
        warnings.warn(
            f"The device's twirling options {own} would not give {shots:,} shots exactly, so this "
            "job's twirls are chosen to fit its shots.",
            QcvaWarning,
            stacklevel=2,
        )
        each = shots_a_twirl(shots, circuits)
    return {**options, **dict(zip(_COUNT_KEYS, (shots // each, each), strict=True))}
