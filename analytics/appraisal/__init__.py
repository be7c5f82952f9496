"""Whether a hedge is worth its price, and why a value has moved."""
