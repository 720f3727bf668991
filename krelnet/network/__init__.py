"""What the engines take, and the one model of what can fail.

`components` numbers every cause of failure, and holds its odds, its repair time and its name. `numbered` says
which links and nodes each takes down. `reduce` has the exact reductions. With devices, `zones` finds what
each fault keeps out at each age, and `stages` turns that into shared-risk groups: no engine knows of
devices.

`damage` gives the components their odds in each event of a hazard.

Others use every module.
"""
