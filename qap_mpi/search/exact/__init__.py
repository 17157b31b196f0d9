"""The exact search. docs/proofs.md explains it."""
