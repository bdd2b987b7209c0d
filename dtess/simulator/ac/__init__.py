"""What `flow = "ac"` adds to the engine: voltages, their relays, their orders, and collapse."""
