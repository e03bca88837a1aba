"""Policy files, and playing them without torch."""
