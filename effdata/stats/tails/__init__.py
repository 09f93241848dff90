"""Power-law tails (Clauset, Shalizi and Newman 2009): the fit, and the checks that it needs."""
