"""The tables and charts of five papers, rebuilt from specs/ with msopt's commands."""
