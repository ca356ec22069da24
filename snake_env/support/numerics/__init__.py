"""Arrays, seeds, statistics and parallel work. Nothing here knows of a chip."""
