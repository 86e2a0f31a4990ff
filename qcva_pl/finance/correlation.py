"""The correlation matrix of a market's Brownian motions, from a matrix and from named pairs."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

Pair = tuple[str, str, float]

_SMALLEST_EIGENVALUE = 1e-10


def checked_matrix(rows: Sequence[Sequence[float]], names: Sequence[str]) -> Floats:
    """The assets' correlations, if they form a symmetric matrix with ones on its diagonal."""
    size = len(names)
    if len(rows) != size or any(np.shape(row) != (size,) for row in rows):
        raise InputError(
            f"correlation must have {size} rows of {size} numbers, one for each asset, not {rows}."
        )
    most = 1 + 1e-12  # A covariance over two deviations can pass 1 in its last bit.
    for first, row in zip(names, rows, strict=True):
        for second, value in zip(names, row, strict=True):
            checks.number(f"correlation of {first} with {second}", value, least=-most, most=most)
    matrix = np.array(rows, dtype=float).reshape(size, size)
    for i in np.flatnonzero(_differ(np.diag(matrix), 1.0)).tolist():
        raise InputError(f"correlation of {names[i]} with itself must be 1, not {matrix[i, i]}.")
    for i, j in np.argwhere(_differ(matrix, matrix.T)):
        raise InputError(
            f"correlation must be symmetric, but {names[i]} with {names[j]} is {matrix[i, j]} "
            f"and {names[j]} with {names[i]} is {matrix[j, i]}."
        )
    return matrix


def checked_pairs(pairs: Iterable[Sequence], factors: Sequence[str]) -> tuple[Pair, ...]:
    """Named correlations, if each is between two different factors of the market."""
    checked = []
    for pair in pairs:
        if isinstance(pair, str) or not isinstance(pair, Sequence) or len(pair) != 3:
            raise InputError(f"correlations must list [factor, factor, value], not {pair!r}.")
        first, second = (checks.choice("a factor in correlations", n, factors) for n in pair[:2])
        if first == second:
            raise InputError(f"correlations pairs {first!r} with itself.")
        value = checks.number(f"correlation of {first} with {second}", pair[2], least=-1, most=1)
        checked.append((first, second, value))
    return tuple(checked)


def joint_matrix(assets: Floats, pairs: Iterable[Pair], factors: Sequence[str]) -> Floats:
    """The correlations of all ``factors``, of which the assets come first."""
    matrix = np.eye(len(factors))
    matrix[: len(assets), : len(assets)] = assets
    given = matrix != 0
    places = {name: place for place, name in enumerate(factors)}
    for first, second, value in pairs:
        i, j = places[first], places[second]
        if given[i, j] and _differ(matrix[i, j], value):
            raise InputError(
                f"correlation of {first} with {second} is given twice: as {matrix[i, j]:g} and "
                f"as {value:g}."
            )
        matrix[i, j] = matrix[j, i] = value
        given[i, j] = given[j, i] = True
    return matrix


def positive_definite(correlation: Floats) -> Floats:
    """The matrix itself, or with a warning its smallest spectral shift that is definite."""
    smallest = np.linalg.eigvalsh(correlation).min(initial=1.0)
    # Half the target, so that a matrix that was shifted once passes unchanged.
    if smallest >= _SMALLEST_EIGENVALUE / 2:
        return correlation
    shift = (_SMALLEST_EIGENVALUE - smallest) / (1 - _SMALLEST_EIGENVALUE)
    shifted = (correlation + shift * np.eye(len(correlation))) / (1 + shift)
    warnings.warn(
        f"correlation is not positive definite (smallest eigenvalue {smallest:.3g}). A spectral "
        f"shift moved its entries by at most {np.abs(shifted - correlation).max():.3g}.",
        QcvaWarning,
        stacklevel=4,
    )
    return shifted


def _differ(first: Floats, second: ArrayLike) -> np.ndarray:
    return np.abs(first - np.asarray(second)) > 1e-9
