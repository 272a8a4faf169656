"""The table of results, and its form as plain data. It knows nothing of methods or models."""
