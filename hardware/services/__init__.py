"""Paid services: sending jobs to IBM's processors and to Q-CTRL, and fetching their counts."""
