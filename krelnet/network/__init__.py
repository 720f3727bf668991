"""What the engines take, and the one model of what can fail.

`components` numbers every cause of failure, and holds its odds, its repair time and its name. `numbered` says
which links and nodes each takes down. `reduce` has the exact reductions.

Others use every module.
"""
