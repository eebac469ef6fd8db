"""Float64 twins of embecg's stages, written from the equations, and the offline methods.

Nothing here imports embecg: a twin that shared code with it would check nothing. Signals are in
counts, as on the board. Each sub-package lists its offline methods in HOST_METHODS.
"""
