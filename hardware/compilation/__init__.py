"""Fitting an oracle to a processor: layouts, routing, circuit sizes and export."""
