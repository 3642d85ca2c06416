"""One script for each of the stage's rules."""
