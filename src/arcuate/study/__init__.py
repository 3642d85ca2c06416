"""The study file: its schema, its checks and the plan of jobs. Imports stay light."""
