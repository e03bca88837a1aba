"""One schedule as a picture or a page, and the templates that reports share."""
