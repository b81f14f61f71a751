"""What `nearkey preview` serves: one page with a search box, and its answers."""
