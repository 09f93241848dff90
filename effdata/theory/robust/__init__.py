"""Linear codes of least reconstruction error under blur and noise (Doi and Lewicki 2007, 2014).

A signal ``s`` is observed as ``x = H s + ν`` and encoded as ``r = W x + δ``. Both noises are white,
with variances ``input_noise`` and ``output_noise``. Errors are shares of the variance of ``s``.
"""
