"""From a table of cells to a domain object."""
