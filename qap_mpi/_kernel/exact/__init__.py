"""Exact methods: linear assignment, and branch and bound."""
