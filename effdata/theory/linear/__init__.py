"""Linear codes with Gaussian noise that carry the most information (Doi et al. 2012).

Responses are r = W(s + ν) + δ: `weights` W is cells × inputs, the signal s has a `covariance`, and ν and δ
are white noise before and after the weights. Information is in bits.
"""
