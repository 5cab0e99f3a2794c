"""The result folder: files named by what they depend on, its lock, and publishing."""
