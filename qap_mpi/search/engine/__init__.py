"""What all engines share: their interface, the kernel's form of a problem, rounds of effort, and teams of ranks."""
