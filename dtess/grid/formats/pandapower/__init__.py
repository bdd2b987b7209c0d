"""pandapower's nets, JSON files and example networks."""
