"""Report sections of PET activation and of word stores."""
