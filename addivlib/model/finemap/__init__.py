"""Fine-mapping: for each independent genetic effect on a trait, which gene carries it, if any."""
