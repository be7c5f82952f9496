"""What markets quote: yield curves."""
