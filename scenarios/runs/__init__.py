"""Running, reusing, verifying and comparing runs."""
