"""Figures, pages, claims and methods text."""
