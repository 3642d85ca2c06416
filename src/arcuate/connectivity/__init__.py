"""Functional connectivity: seed correlation, proposed in one part of the data and tested in another."""
