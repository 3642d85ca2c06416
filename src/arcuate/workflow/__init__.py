"""What joins the plan to Snakemake, and what runs around each script."""
