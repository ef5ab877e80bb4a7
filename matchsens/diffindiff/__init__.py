"""The pair-of-pairs difference-in-differences of Heng (2022), chapter 4."""
