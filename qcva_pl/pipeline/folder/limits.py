"""The settings that say when a run stops, which alone may change once it has paid for a job."""

import math
from typing import Any

from qcva_pl.hardware import IBMDevice
from qcva_pl.pipeline.estimator_choice import estimator_facts
from qcva_pl.pipeline.folder.changes import changed_settings
from qcva_pl.pipeline.folder.names import Facts, plain
from qcva_pl.pipeline.options import RunOptions

# With 1 where a larger value lets the run go further, and -1 where a smaller one does.
LIMITS = {"max_queries": 1, "max_shots": 1, "epsilon": -1}


def limits_in(facts: Facts) -> dict[str, Any]:
    """Those that the facts state. The history of an earlier release's folder has no epsilon."""
    return {name: facts[name] for name in LIMITS if name in facts}


def goes_further(before: Facts, now: Facts) -> bool:
    """Whether a budget has risen or epsilon has fallen, and none has gone the other way."""
    old, new = (
        [sign * (facts.get(name) or math.inf) for name, sign in LIMITS.items()]
        for facts in (before, now)
    )
    return old != new and all(one <= other for one, other in zip(old, new, strict=True))


def asked_of_a_paid_device(options: RunOptions) -> dict[str, Any]:
    """The estimator's settings, as far as they are known before there are circuits."""
    facts = plain(estimator_facts(options.estimator.resolved()))
    return {name: value for name, value in facts.items() if name != "floor"}


def is_same_but_for_limits(stored: Facts, options: RunOptions, sampling: Facts | None) -> bool:
    """Whether a paid command could use the counts of a folder that was sampled as ``stored``.

    ``sampling`` is what a command with no estimator asks for in its place.
    """
    source, device = str(stored.get("device")), options.device
    is_another = isinstance(device, IBMDevice) and source.split()[0] != device.name
    asked = plain(sampling) if sampling else asked_of_a_paid_device(options)
    changes = changed_settings({**stored, **limits_in(asked)}, asked)
    return not ("(simulated" in source or is_another or changes)
