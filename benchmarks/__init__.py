"""Speed and memory, each measured beside an honest baseline in the same run."""
