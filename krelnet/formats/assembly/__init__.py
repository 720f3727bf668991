"""From a draft to an `Instance`: second tables are joined, and rates become probabilities."""
