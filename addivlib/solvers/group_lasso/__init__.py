"""Group-lasso paths on a shared Gram matrix, and the choice of their penalty."""
