"""`plan_search` tries node orders from `orders`, and `plan` turns the cheapest into `steps`."""
