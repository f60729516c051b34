"""The user's own functions and commands: how they are called, and how their outputs are read."""
