"""Viper's byte pointer on either interpreter."""


def ptr8(buffer):
    # Inside viper the compiler takes this name as its own cast and never calls it.
    return memoryview(buffer).cast("B")
