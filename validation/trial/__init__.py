"""The trial: whole simulated studies with a known truth, analysed with the default options."""
