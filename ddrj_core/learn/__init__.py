"""The scenes of the Learn page. Each is driven by the real kernels."""
