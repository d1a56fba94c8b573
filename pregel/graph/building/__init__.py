"""From edges in any order to each rank's sorted rows."""
