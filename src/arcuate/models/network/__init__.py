"""Large-scale networks of Wilson-Cowan units, fitted to fMRI (Winder et al. 2007)."""
