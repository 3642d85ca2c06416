"""Brain network analysis, from raw scans to one report."""

__version__ = "0.3.0"
