"""`auto` for a goal that matches measurements: a search on the residuals, and not on their sum of squares.

`steps` decides what to do next, `descent` takes Gauss-Newton steps in one basin, and `starts` looks for the
next basin. All read the table through `evaluations`. docs/auto.md describes the method.
"""
