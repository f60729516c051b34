"""Other tools' set-ups, turned into configs."""
