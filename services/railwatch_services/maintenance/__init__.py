"""The watch over whole lines: long-term history, forecasts, and neighbours' occupancy."""
