"""From a file's bytes to a table of cells. Nothing here knows what the cells mean."""
