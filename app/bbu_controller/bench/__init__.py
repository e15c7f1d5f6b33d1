"""`bbu bench`: the engine's speed and quality, as ratios measured in one run."""
