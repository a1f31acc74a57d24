"""The days until a level reaches its limit, with the weather taken out."""
