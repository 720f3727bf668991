"""A thousand samples at once, one a bit: `states` draws them, and `lanes` computes on them."""
