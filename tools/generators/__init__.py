"""Random graph models for genmpig, one in each module."""
