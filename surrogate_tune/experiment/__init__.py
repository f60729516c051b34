"""The one loop: ask the tuner, execute, store, tell."""
