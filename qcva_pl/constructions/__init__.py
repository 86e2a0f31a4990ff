"""From a book to oracles: the construction protocol, and each way to meet it."""
