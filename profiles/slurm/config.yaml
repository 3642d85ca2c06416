# arcuate run study.yaml --profile slurm
# Memory and time requests come from the size of each job's input, and double on each retry.
# For an account or a partition, add: --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
# The most cores that one job, or one subject's group of jobs, asks for.
cores: 4
retries: 2
latency-wait: 60
