"""Optimal policy when the regime is hidden (Svensson and Williams 2007, section 2)."""
