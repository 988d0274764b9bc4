"""Small helpers that every other package may use, and that load nothing heavy but NumPy."""
