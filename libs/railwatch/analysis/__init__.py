"""What every kind of signal has in common: the analyser contract and its results."""
