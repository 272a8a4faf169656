"""What exists only for earlier releases. It is called where a file loads or an agent starts."""
