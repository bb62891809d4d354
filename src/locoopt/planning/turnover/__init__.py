"""Trains and locomotives timed together at least cost, after Kozlov, Vakulenko, Tushin and Timukhina (2017)."""
