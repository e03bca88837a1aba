"""The store's pictures, frames and films."""
