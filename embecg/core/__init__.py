"""The kernels that join the methods into a pipeline.

They share one state, and reach the chosen methods and their buffers through the `wiring`, a table
of addresses that layout.py sets out. A Pipeline builds both.
"""
