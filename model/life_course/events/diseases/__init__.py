"""Who falls ill, as a probability that each person carries."""
