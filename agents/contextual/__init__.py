"""Methods for bandits with contexts."""
