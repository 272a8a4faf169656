"""What replications mean for a question: `assess`, which every default and `analyze` share."""
