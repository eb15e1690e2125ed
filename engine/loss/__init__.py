"""From damage to money: the cost of one earthquake, of a year, and of a lifetime."""
