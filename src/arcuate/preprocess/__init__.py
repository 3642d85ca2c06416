"""From raw images to runs that are ready for analysis."""
