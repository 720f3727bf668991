"""Every node against the sources at once: its unavailability, its outage frequency, and who is to blame.

`model` splits the network at its cut nodes, which leaves each node a local problem within its block.
Four engines bound those: `exact` (elimination), `trees` (branching on cuts), `window` (elimination around
very well joined nodes) and `stream` (sampling).
`bounds` keeps what they find, and puts the blocks in series again. `rounds` gives the engines their turns.

Others use `rounds`, the types of `tasks`, and `bounds`. docs/theory/risk.md has the proofs.
"""
