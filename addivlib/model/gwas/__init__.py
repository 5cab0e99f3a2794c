"""What can be said of a trait from its summary statistics and the cohort's genotypes."""
