"""Data to estimates. It needs the extra `data`, and the core never imports it."""
