"""An emulator of cooperative caching in cellular networks."""
