"""Rules, searches and exact models: a folder for each plant, and what they share."""
