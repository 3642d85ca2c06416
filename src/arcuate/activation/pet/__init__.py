"""PET activation: voxel-wise analysis of covariance on global flow (Friston et al. 1990, 1991)."""
