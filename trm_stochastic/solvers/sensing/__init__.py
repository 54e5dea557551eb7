"""Read all that the agents of an environment see of a running replica, in one compiled call."""
