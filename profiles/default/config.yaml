# Snakemake applies this profile to every run, on top of any other.
keep-going: true
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
