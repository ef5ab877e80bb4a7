"""Planning a study: simulated studies, design sensitivity, power and sample size."""
