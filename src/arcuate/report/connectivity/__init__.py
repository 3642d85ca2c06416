"""The report's sections on regions, connections, seed maps and rounds."""
