"""Pages and pictures of results and comparisons."""
