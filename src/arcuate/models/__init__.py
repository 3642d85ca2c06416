"""Simulations of mechanism."""
