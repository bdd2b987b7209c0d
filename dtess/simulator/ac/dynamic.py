"""Frequency and restoration with an AC flow."""

from dtess.simulator.ac.engine import AcSimulator
from dtess.simulator.dynamic import DynamicSimulator


class DynamicAcSimulator(DynamicSimulator, AcSimulator):
    pass
