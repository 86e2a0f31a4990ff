"""The whole pipeline: case, tables, oracle, counts, CVA."""

import warnings
from collections.abc import Callable, Sequence
from os import PathLike

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import DEFAULT_MAX_QUBITS, DEFAULT_TOLERANCE, Settings
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import Estimator
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import AnyDevice, checked_device
from qcva_pl.inputs import paper_case
from qcva_pl.pipeline.encodings import checked_encoding
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.pipeline.pricing import price
from qcva_pl.pipeline.result import Result
from qcva_pl.reports.alerts import alerts
from qcva_pl.training import CRCA, QCBM


def run(
    book: AnyBook | None = None,
    *,
    preset: str | None = None,
    loss: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    qubits: int | Sequence[int] | None = None,
    terms: int | None = None,
    max_qubits: int = DEFAULT_MAX_QUBITS,
    split: bool | None = None,
    qcbm: Callable[[int], QCBM] | None = None,
    crca: Callable[[int], CRCA] | None = None,
    encoding: Encoding | None = None,
    estimator: str | Estimator | None = None,
    epsilon: float | None = None,
    alpha: float | None = None,
    shots: int | None = None,
    max_queries: int | None = None,
    max_power: int | None = None,
    max_shots: int | None = None,
    references: bool | None = None,
    device: AnyDevice | None = None,
    backend: str | IBMDevice | None = None,
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    pay_again: str | None = None,
    simulation: str = "auto",
    yes: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Price a netting set by amplitude estimation, and account for the error.

    A missed tolerance, or counts that contradict the noise model, bring a ``QcvaWarning``.

    Args:
        book: A case or ready tables. The default is the book of ``encoding`` if there is one,
            and otherwise the paper's netting set.
        preset: The construction: ``"shallow"`` (the default), ``"paper"`` or ``"arithmetic"``.
        loss: Train the paper's ansatz by its own losses (``"paper"``) or cell by cell (``"cva"``).
        tolerance: The relative error to stay within.
        qubits: Qubits for each market axis, by hand: one number for all, or a list.
        terms: The number of rotations in the shallow CRCA, by hand.
        max_qubits: The most time and market qubits that may be chosen for one circuit.
        split: True for a circuit for each date, and False for one circuit. By default there is
            one circuit without noise, and under noise the planner decides.
        qcbm: Gives an untrained QCBM on a number of wires, to use in place of the built-in one.
            One is trained for each part, and the planner counts its gates and its error.
        crca: The same for the CRCA, given its number of controls.
        encoding: Circuits that are already built for this book, from ``encode``,
            ``Encoding.with_modules`` or ``Encoding.with_parts``.
        estimator: An estimator, or the name of one. The default is CABIQAE, or on a noisy
            device the self-calibrating one. An estimator keeps the settings that you gave it,
            and takes this function's defaults for the others.
        epsilon: The interval's half-width, relative to the CVA. By default it is 15% of
            ``tolerance``. A smaller one narrows the run that ``out`` holds.
        alpha: The chance that the interval may miss. The default is the estimator's own.
        shots: The shots in a batch. The default is the estimator's own.
        max_queries: A hard limit on the queries of the whole run. Under noise the default is
            100,000. A CVA and a DVA share it equally.
        max_power: A hard limit on the Grover power.
        max_shots: A hard limit on the shots of the whole run.
        references: Whether to spend part of the queries on reference circuits of known amplitude,
            which measure the device's coherent errors. By default the self-calibrating estimator
            does so under noise, where they can be made. True is refused for other estimators.
        device: A PennyLane device, or its name. The default is ``default.qubit``.
        backend: In place of a device, an IBM processor such as ``"ibm_fez"``, a local noise model
            such as ``"fake_fez"``, or an ``IBMDevice`` that carries further options, such as a
            cap on processor time.
        out: A run folder for the case, the circuits, every count and the result. The same call
            resumes from it. A run on a paid device makes one if none is named.
        fresh: Start afresh in ``out``, and set what it holds aside under another name.
        pay_again: Lets ``fresh`` set aside this same run, unfinished and paid for. It is the code
            that the refusal gives, and fits that one run alone.
        simulation: On a noiseless simulator, ``"gates"`` runs every gate, and ``"shortcut"``
            prepares the amplified state in one step. ``"auto"`` runs the gates unless that is slow.
        yes: Send jobs to a paid device without showing the plan and asking.
        seed: The same seed gives the same result.
        progress: Show progress bars on standard error.

    Examples:
        >>> result = qcva_pl.run(qcva_pl.paper_case(), device="lightning.qubit")
        >>> round(result.cva.estimate, 1), result.errors.total < 0.01
        (1.1, True)
    """
    if book is None:
        book = getattr(encoding, "book", None) or paper_case()
    settings = Settings(preset, loss, tolerance, qubits, terms, max_qubits, seed, split, qcbm, crca)
    if encoding is not None:
        encoding = checked_encoding(encoding, as_book(book).raw, settings)
        book = encoding.book or book
        settings = _settings_of(encoding, settings, asked=preset or loss)
    choice = EstimatorChoice(
        estimator, tolerance, epsilon, alpha, shots, max_queries, max_power, max_shots, references
    )
    device = checked_device(device, backend)
    options = RunOptions(
        device, settings, choice, out, yes, fresh, simulation, progress, pay_again=pay_again
    )
    result = price(book, options, encoding)
    for alert in alerts(result.to_dict()):
        warnings.warn(alert, QcvaWarning, stacklevel=2)
    return result


def _settings_of(encoding: Encoding, settings: Settings, asked: str | None) -> Settings:
    """The settings with the encoding's own construction, which a DVA then takes too."""
    preset = encoding.choices.preset
    if asked and settings.preset != preset:
        raise InputError(f"preset is {settings.preset!r}, but the encoding's is {preset!r}.")
    return settings.with_construction(preset, encoding.choices.loss)
