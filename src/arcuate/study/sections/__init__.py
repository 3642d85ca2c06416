"""The settings of each stage, as written in a study file."""
