"""The report on a network model."""
