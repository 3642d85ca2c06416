"""Brain network analysis, from raw scans to one report."""

__version__ = "0.1.0"
