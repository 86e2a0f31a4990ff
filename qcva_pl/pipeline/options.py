"""All that a user says of a run, apart from its book."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.hardware.devices import AnyDevice, is_paid
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.hardware.simulators.shortcut import METHODS
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.support import checks


@dataclass(frozen=True)
class RunOptions:
    """The arguments of ``run``, checked. Making one does no work.

    Attributes:
        device: From ``checked_device``.
        settings: How the circuits are built.
        estimator: How their amplitudes are estimated.
        out: The run folder. Jobs on a paid device get one even if none is named.
        yes: Send jobs to a paid device without asking.
        fresh: Set aside the run that the folder holds, and start anew.
        simulation: How a noiseless simulator reaches a Grover power, as for ``DeviceSampler``.
        dry_run: Send nothing, and neither make a folder that was not named nor set a run aside.
        pay_again: The code that lets ``fresh`` set aside one particular unfinished paid run.
    """

    device: AnyDevice
    settings: Settings = field(default_factory=Settings)
    estimator: EstimatorChoice = field(default_factory=EstimatorChoice)
    out: str | PathLike[str] | None = None
    yes: bool = False
    fresh: bool = False
    simulation: str = "auto"
    progress: bool = False
    dry_run: bool = False
    pay_again: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.out, str | PathLike | None) or self.out == "":
            raise InputError(f"out must be the path of a folder, not {self.out!r}.")
        for name in ("yes", "fresh"):
            if not isinstance(flag := getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {flag!r}.")
        if not isinstance(self.pay_again, str | None):
            raise InputError(f"pay_again must be the code from an error, not {self.pay_again!r}.")
        if self.pay_again is not None and not self.fresh:
            raise InputError(f"pay_again = {self.pay_again!r} needs fresh (--fresh).")
        checks.choice("simulation", self.simulation, METHODS)

    @property
    def paid(self) -> bool:
        """Whether shots may cost money."""
        return is_paid(self.device)

    def sampler(self, oracles: Sequence[Oracle], journal: Path | None) -> PartsSampler:
        """The sampler for the parts of a run."""
        return PartsSampler(
            oracles,
            self.device,
            self.settings.seed,
            journal=journal,
            yes=self.yes,
            simulation=self.simulation,
            spare_qubits=True,
        )


def sorted_options(
    options: Mapping[str, Any], others: Collection[str], without: Collection[str] = ()
) -> tuple[Settings, EstimatorChoice]:
    """What arguments of ``run`` say of circuits and estimators. The caller reads the ``others``."""
    of_circuits, of_estimator = (
        {each.name for each in fields(kind)} - {*without} for kind in (Settings, EstimatorChoice)
    )
    for name in options:
        checks.choice("Each option", name, sorted({*of_circuits, *of_estimator, *others}))
    return (
        Settings(**{name: options[name] for name in options if name in of_circuits}),
        EstimatorChoice(**{name: options[name] for name in options if name in of_estimator}),
    )
