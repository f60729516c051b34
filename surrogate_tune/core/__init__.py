"""What every layer shares: the table of calls, the goal, and the space of designs and settings."""
