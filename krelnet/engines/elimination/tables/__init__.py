"""A pass (`passes`) applies a plan's `transitions` to a `stack` of tables of packed `states`."""
