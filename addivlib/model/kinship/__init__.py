"""Related samples: their kinship, whether it is needed, and the mixed models that use it."""
