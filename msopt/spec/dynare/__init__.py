"""Read a Dynare file as the tree that a YAML spec would give. Nothing in it is executed."""
