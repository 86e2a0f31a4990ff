"""Counts that cost nothing: PennyLane's simulators, Qiskit's, and processors' noise models."""
