"""A distributed word store whose balance of feedback and input is modulated (Friston et al. 1991)."""
