"""What `frequency = true` adds to the engine: inertia, governors, AGC and frequency relays."""
