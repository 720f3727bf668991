"""Who loses supply over a set of events, each of which gives the components other chances of failing.

`question` says which figures are asked, and measures them on the states that `states` draws, along the
`routes`. `survey` looks at every event once, and `enumeration` adds up the states with few failures.
`sampling` draws the rest, and `solving` hands single events to the exact engines. `stages` decides whose turn
it is, from the `evidence`.

Others use `question`, `sampling`, `evidence` and `stages`. docs/theory/hazards.md has the proofs.
"""
