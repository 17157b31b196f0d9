"""From cells to a matrix with labels, or to a list by label.

`extent` finds the table among its titles and comments, `forms` says what it is, and `matrix`, `edges` or `sites` reads
it. `read` runs these steps. Each step either has one answer or raises a `Refusal` with a choice for each.
"""
