"""Simulated chips, serial instruments and a chromatograph, behind the calls that Linux offers.

Nothing here is shared with the drivers, so that one mistake cannot pass on both sides.
"""
