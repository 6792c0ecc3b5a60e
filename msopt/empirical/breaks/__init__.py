"""Tests for a break at an unknown date."""
