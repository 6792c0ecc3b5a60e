"""From a file or a DataFrame to a sample of dated series."""
