"""From the text of a query to a plan of weighed terms: two parsers on one planner. `plans` is the way in."""
