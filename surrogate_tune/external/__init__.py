"""Code that is not ours, kept at arm's length: worker processes, Python functions and commands.

Problems (simulators) and execution (runs) both build on this, so there is one way to start a process, one
way to limit it and one way to judge what it returns.
"""
