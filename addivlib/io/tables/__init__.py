"""Tables of cells: their separators, headers, IDs and numbers."""
