"""What only several sections show: trains, shared causes, baselines and the forecast."""
