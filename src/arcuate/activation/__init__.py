"""Where the brain is active."""
