"""Runs programs on a loaded graph. Start at run/supersteps.py; docs/architecture.md follows one message through."""
