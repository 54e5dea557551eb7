"""Import a scenario of SUMO: its network, signal programs and demand."""
