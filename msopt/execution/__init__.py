"""Where the chunks of a study run, and where they are kept: workers, a cluster, checkpoints."""
