"""What a light or a signal shows, as the values of its plan. Only whole vehicles see an amber."""

RED, AMBER, GREEN = 0.0, 0.5, 1.0
