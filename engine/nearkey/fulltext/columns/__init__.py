"""Fields as values, not words: columns, and the filters, orders and facets that are read from them."""
