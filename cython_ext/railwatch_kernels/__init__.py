"""Compiled signal-processing kernels."""
