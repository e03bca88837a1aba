"""The environments: one shared env and vector env, and a folder for each plant."""
