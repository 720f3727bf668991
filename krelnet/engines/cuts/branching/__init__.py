"""The search of the cut tree: its `state`, the `paths` that it branches on, and the `walk` over them."""
