"""One reader for tables as people save them: from bytes to a sheet of cells, and from a sheet to dated values."""
