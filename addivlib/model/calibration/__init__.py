"""A run's test of itself: causes are planted in its own cohort, and fine-mapping is marked."""
