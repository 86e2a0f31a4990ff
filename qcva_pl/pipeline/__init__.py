"""From a book to a priced result. ``pricing.price`` is a whole run, from top to bottom."""
