"""`bbu bench` measures the engine's speed and quality, as ratios within one run."""
