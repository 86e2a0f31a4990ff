"""Counts kept in a file, and their replay. Nothing here imports PennyLane."""
