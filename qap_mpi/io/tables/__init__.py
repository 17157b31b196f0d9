"""The readers that turn a sheet of cells into a matrix with labels, or into a list by label.

`read` runs the steps: `extent` finds the table among its titles and comments, `forms` says what it is, and `matrix`,
`edges` or `sites` reads it. Each step either has one answer, or raises a `Refusal` with a choice for each possible one.
"""
