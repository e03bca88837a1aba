"""Reading and writing tables, text and dates, and the public data sets."""
