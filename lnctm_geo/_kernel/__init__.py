"""The compiled time loop. It works on flat arrays and knows no geography.

Everything is normalised as in the paper: time in steps, flows in vehicles a step, and a cell's
density as the vehicles in it. Vehicles are passenger-car equivalents throughout.
"""
