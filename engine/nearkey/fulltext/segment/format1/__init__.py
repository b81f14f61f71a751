"""Reading the segments of format 1. They are searched as they are until `compact` or `reindex`."""
