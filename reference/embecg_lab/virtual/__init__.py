"""Boards without hardware: a simulated ADS1292 on an emulated RP2040 or on stand-in modules."""
