"""From a file to a table of cells, labelled by the file's own row numbers."""
