"""The charts that the plants share."""
