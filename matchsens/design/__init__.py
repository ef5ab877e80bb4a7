"""From a formula and a table to arrays: the only place that cleans user input. Internal."""
