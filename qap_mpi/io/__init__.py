"""From a file, a DataFrame or a graph to a matrix with labels, in four steps that `tables` runs.

1. `decode` turns a container into cells. It drops nothing, and reads a format with a specification strictly.
2. `propose` has a function for each form, which says how the cells fit it or why they do not.
3. `choose` takes the proposal with the best evidence, or refuses.
4. `account` names every cell, sheet and attribute that the chosen reading did not use.
"""
