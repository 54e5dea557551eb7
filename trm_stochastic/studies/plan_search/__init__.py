"""Search for better signal plans, judge the winner, and write it."""
