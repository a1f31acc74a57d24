"""Accuracy studies on simulated signals, one for each subject."""
