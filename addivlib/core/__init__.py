"""What every part shares: aligned arrays, errors, seeds and projections."""
