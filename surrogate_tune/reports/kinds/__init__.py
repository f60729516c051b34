"""One module for each kind of report. Its `build(files, **options)` gives the tables and the notes."""
