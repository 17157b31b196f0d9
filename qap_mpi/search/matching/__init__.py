"""The engine for two sparse graphs that are to be matched. It forms nothing of n² entries. docs/auto.md explains it."""
