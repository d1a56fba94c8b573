"""What the user sees of a run: progress, the summary, and the report as JSON or as a page."""
