"""Genome scans: each trait's curve and peaks, and the map of eQTL with its hotspots."""
