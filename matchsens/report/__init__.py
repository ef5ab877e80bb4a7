"""Tables, sentences and plots, from plain values. Internal."""
