"""The environments: a shared core, file formats and charts, and a folder for each plant."""
