"""Paid services: IBM's processors and Q-CTRL, with their accounts."""
