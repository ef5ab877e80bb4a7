"""How many misclassified outcomes would overturn a conclusion (Heng 2022, chapter 3). Internal."""
