"""From raw rows to matched sets, and the balance that they achieve."""
