"""The pregel-run command, and what all console commands have in common."""
