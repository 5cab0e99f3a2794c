"""What a run hands to its user: the tables, run.json and the closing summary."""
