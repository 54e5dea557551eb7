"""SimPy schedules everything that changes the rates from outside."""
