"""Solving and verifying: the model is encoded as integer arrays, given to the kernels, and decoded again."""
