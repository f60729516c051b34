"""Reports as text: the sentences that state a result, and tables in each format."""
