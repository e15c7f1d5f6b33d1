"""The market: quick estimates, from a solved plan's prices, of what each move would gain."""
