"""What a construction must offer, and what it is told about the device."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import Settings
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables
from qcva_pl.hardware.noise import NoiseProfile


@dataclass(frozen=True)
class DeviceBudget:
    """A noisy device, and the queries that may be spent on it."""

    noise: NoiseProfile
    queries: int


class Construction(Protocol):
    """A way from a book to one or more parts, each an oracle and a scale."""

    def encode(
        self, book: Case | Tables, settings: Settings, budget: DeviceBudget | None, progress: bool
    ) -> Encoding:
        """Build the circuits. ``budget`` is None where there is no noise to plan against."""

    def least_wires(self, book: Case | Tables, settings: Settings) -> int:
        """A width that some circuit will reach, as far as that is known before any work."""

    def load(self, folder: Path, book: Case | Tables, settings: Settings) -> Encoding:
        """The encoding that ``Encoding.save`` wrote in ``folder``."""
