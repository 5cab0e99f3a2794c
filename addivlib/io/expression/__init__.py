"""Expression readers."""
