"""Sizes past which work is refused at once, before anything is allocated."""

from qcva_pl.errors import InputError

# Time and market qubits together. Tables, training and simulation all double with each one.
MOST_REGISTER_QUBITS = 20
# The paper's ansatz keeps a state vector for every gate while it trains.
MOST_PAPER_QUBITS = 14

MOST_FILE_BYTES = 100 * 2**20
# A workbook is a zip archive, whose size on disk says little of its contents.
MOST_UNPACKED_BYTES = 500 * 2**20
MOST_CELLS = 10_000_000

MOST_ASSETS = 500
MOST_TRADES = 100_000
MOST_DATES = 10_000
MOST_QUOTES = 50_000
MOST_CDS_QUOTES = 200
MOST_PATHS = 2**30
# Paths × dates, over all the netting sets of a file; and the size of their text, once unpacked.
MOST_SCENARIO_VALUES = 30_000_000
MOST_SCENARIO_BYTES = 2 * 2**30

# Values past these are slips, such as a percentage written as a decimal, and would overflow.
MOST_YEARS = 100
MOST_RATE = 1.0
MOST_VOLATILITY = 5.0
MOST_AMOUNT = 1e15
# Times this close, in years (a thirtieth of a second), are the same instant.
SAME_TIME = 1e-9


def check_count(what: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"{count:,} {what} are more than the limit of {most:,}.")
