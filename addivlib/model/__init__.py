"""The statistical stages. Nothing here reads or writes a file."""
