"""Methods for bandits whose means change."""
