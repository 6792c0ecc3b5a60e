"""The kinds of policy, and the outcomes that they lead to."""
