"""The placement engine: the default method for large problems with few flows.

The flows are a *graph*, whose vertices are the facilities and whose *links* join those with a flow between them. The
locations form either a *space*, in which each has a point, or a *hierarchy* of nested groups. Nothing here has n²
entries, except a matrix that was given in full.

`problem` and `sites` prepare a problem, and `search` runs the rounds. A round's steps are in `bipartitioning`,
`relaxation`, `swap_annealing` and `group_annealing`, each with the way in which a team of ranks divides it.
"""
