"""The shipped configs. Each can be used by its name, such as `jobshop-demo`."""
