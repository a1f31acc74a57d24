"""Speed and memory of the kernels and the analysers, on one core."""
