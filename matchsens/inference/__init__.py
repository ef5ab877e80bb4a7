"""From a design and options to a result. Internal."""
