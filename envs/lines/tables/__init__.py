"""Reading an order book from a user's tables."""
