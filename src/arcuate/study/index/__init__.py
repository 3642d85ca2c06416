"""Indexing: from the `data` section to the runs of a study, with every file checked."""
