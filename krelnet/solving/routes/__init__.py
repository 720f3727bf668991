"""The routes, one a file. `solving/choice.py` lists them."""
