"""Every node against the sources at once: its unavailability, its outage frequency, and who is to blame.

`model` splits the network at its cut nodes, which leaves each node a local problem within its block; `groups`
and `folding` reduce the shared risks first. The engines that bound those are `exact` (elimination),
`enumeration`, `trees` (branching on cuts), `common_tree` and `anchors` (for deep blocks), `window`
(elimination around very well joined nodes) and `stream` (sampling). `rounds` gives them their `turns`.
`bounds` and `shares` keep what they find, and put the blocks in series again.

Others use `rounds`, the types of `tasks`, `bounds`, `confidence`, `arcs` and `reach`.
docs/theory/risk.md has the proofs.
"""
