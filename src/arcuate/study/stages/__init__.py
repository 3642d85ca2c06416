"""One planner for each stage: it checks settings against the data and adds jobs to the plan."""
