"""Condition monitoring for track circuits and ALSN cab signalling.

The public Python interface is listed in docs/compatibility.md; every other name is internal.
"""

__version__ = "0.1.0"
