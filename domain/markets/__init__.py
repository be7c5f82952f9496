"""What markets quote: yield curves and inflation."""
