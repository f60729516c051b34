"""Models of a response, fitted to points of the unit cube."""
