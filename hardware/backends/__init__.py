"""Naming an IBM processor or a noise model of one, and reaching it with the user's account."""
