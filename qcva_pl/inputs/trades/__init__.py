"""Trades, from the entries of a case file and from blotters."""
